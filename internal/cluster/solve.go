package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/mix"
	"github.com/stagger-opt/stagger/internal/mpi"
	"github.com/stagger-opt/stagger/problem"
)

// The names of the distributed methods.
const (
	CoCoA  = "cocoa"
	Newton = "newton"
)

// method is a distributed method. All its calls are collective.
type method interface {
	// start begins at a common primal point and the local rows' dual; either may be nil.
	start(t *engine.Team, primal, dual []float64)
	// advance works until a certificate is worth its cost, the group halts, or the epochs reach the limit.
	advance(t *engine.Team, limit float64) error
	point() (primal, dual []float64)
}

// Result is a run's best point. Dual, Delay and Updates are this rank's own.
type Result struct {
	algorithms.Result
	Traffic
	// Null is the loss of the best model with w = 0.
	Null float64
}

// Solve is [algorithms.Solve] for a problem whose rows are spread over the ranks.
// Each passes its own rows, with the same width, and the same options but for
// Dual, which is its rows' part. Weights are on one scale across the ranks.
//
// Progress is called on every rank or on none, and may use the communicator. All
// ranks get the same status, certificate, primal point and error. A rank that
// cannot keep in step aborts the job.
func Solve(ctx context.Context, comm mpi.Communicator, p problem.Problem, options algorithms.Options) (*Result, error) {
	g := &group{Communicator: comm, ctx: ctx}
	if options.MaxTime > 0 {
		g.deadline = time.Now().Add(options.MaxTime)
	}
	s, err := newPart(g, p)
	if err == nil {
		err = checkOptions(ctx, s, options.Options)
	}
	if err := Agree(comm, err, true); err != nil {
		return nil, err
	}
	if err := s.survey(); err != nil {
		return nil, cmp.Or(g.err, fmt.Errorf("%w: %w", algorithms.ErrProblem, err))
	}
	r := &run{part: s, options: options.Options, began: time.Now()}
	if err := r.choose(options.Algorithm); err != nil {
		return nil, err
	}

	// The engine lends its workers and measures their delay. Stopping is the group's affair, so the engine must not.
	local := options.Options
	local.MaxTime, local.Progress, local.Seed = 0, nil, mix.At(options.Seed, uint64(comm.Rank()))
	hosted, err := engine.Solve(context.WithoutCancel(ctx), r, passes, local)
	if err = cmp.Or(g.err, err); err != nil {
		comm.Abort(err)
		return nil, err
	}
	if r.failure != nil {
		return nil, r.failure
	}
	result := &Result{Traffic: g.Traffic, Null: s.whole.Null, Result: algorithms.Result{Result: *hosted, Algorithm: r.name}}
	result.Score, result.Primal, result.Dual = r.best.Score, r.best.Primal, r.best.Dual
	result.Certificate, _ = r.best.Detail.(problem.Certificate)
	result.Status, result.Epochs, result.Rollbacks = r.status, s.epochs, r.rollbacks
	if r.name == Newton {
		result.Workers = max(result.Workers, s.threads)
	}
	switch r.status {
	case engine.Interrupted:
		err = context.Canceled
	case engine.Diverged:
		err = engine.ErrDiverged
	}
	return result, err
}

func passes(_, _ []float64, _ int) (engine.Score, error) { return engine.Score{}, nil }

// idle is a method that does nothing, with which the engine checks options.
type idle struct{}

func (idle) Traits() engine.Traits                       { return engine.Traits{Work: 1} }
func (idle) Start(*engine.Team) error                    { return nil }
func (idle) Advance(*engine.Team) error                  { return nil }
func (idle) Point(*engine.Team) (primal, dual []float64) { return nil, nil }

func checkOptions(ctx context.Context, s *part, o engine.Options) error {
	if o.Primal != nil && len(o.Primal) != s.variables() || o.Dual != nil && len(o.Dual) != s.rows*s.outputs {
		return fmt.Errorf("%w: the starting point has %d primal and %d dual entries, and rank %d needs %d and %d",
			engine.ErrOptions, len(o.Primal), len(o.Dual), s.Rank(), s.variables(), s.rows*s.outputs)
	}
	o.Progress = nil
	_, err := engine.Solve(context.WithoutCancel(ctx), idle{}, passes, o)
	return err
}

// run is the driver. To the engine it is a method whose first Advance is the whole run.
type run struct {
	idle
	*part
	options engine.Options
	began   time.Time

	name     string
	method   method
	fallBack bool // whether Newton's method may take over from a slow CoCoA+

	best      engine.Progress
	status    engine.Status
	rollbacks int
	failure   error // known to all ranks
}

func (r *run) choose(name string) error {
	injects := r.options.Delay.Active() || r.options.DualDelay.Active()
	studiesSteps := injects || r.options.Step > 0
	var unsuited error
	switch {
	case r.multinomial():
		unsuited = errors.New("cocoa does not take the multinomial loss")
	case r.penalty.L2 == 0 || !r.penalty.Uniform():
		unsuited = errors.New("cocoa needs an l2 penalty, without factors, standardising or bounds")
	}
	switch name {
	case "", "auto":
		name, r.fallBack = Newton, !studiesSteps
		if unsuited == nil && (studiesSteps || r.dualIsFaster()) {
			name = CoCoA
		}
	case "sdca":
		name = CoCoA
	}
	switch r.name = name; {
	case name == CoCoA && unsuited != nil:
		return fmt.Errorf("%w: %w; newton can solve it", algorithms.ErrProblem, unsuited)
	case name == CoCoA:
		r.method = &cocoa{part: r.part, caution: 1}
	case name == Newton && studiesSteps:
		return fmt.Errorf("%w: the distributed newton has a line search and no asynchronous updates, so it takes no step or injected delay", engine.ErrOptions)
	case name == Newton:
		r.method = &newton{part: r.part}
	default:
		return fmt.Errorf("%w: %s has no distributed form; the names are auto, cocoa (or sdca) and newton", engine.ErrOptions, name)
	}
	return nil
}

// dualIsFaster reports whether the loss has a kink, which costs Newton's method many
// rounds, on a model that is too wide for a dense Hessian and is well conditioned.
func (r *run) dualIsFaster() bool {
	const wellConditioned = 10
	return !r.loss.Differentiable() && r.variables() > largestGram && r.curvature*r.rowSquare/(r.penalty.L2*r.allRows) <= wellConditioned
}

func (r *run) Traits() engine.Traits {
	return engine.Traits{Work: r.data.NonZeros()*r.outputs + 20*r.rows + 1, Buffered: true, Serial: r.name == Newton}
}

const (
	// blowUp is how many times its best value the gap must reach to count as diverging.
	blowUp       = 1e4
	maxRollbacks = 40
	// slowEpochs is when "auto" hands a run of CoCoA+ over to Newton's method.
	slowEpochs = 300
	// maxFruitless is how many certificates in a row may improve on neither gap nor objective.
	maxFruitless = 50
)

func (r *run) Advance(t *engine.Team) error {
	r.threads, r.best.Gap = t.Threads(), math.Inf(1)
	limit := cmp.Or(r.options.MaxEpochs, 10_000)
	r.method.start(t, r.options.Primal, r.options.Dual)
	for fruitless, lowest := 0, math.Inf(1); ; fruitless++ {
		now := r.score()
		if now.Gap < r.best.Gap {
			r.best, fruitless = now, 0
			r.best.Primal, r.best.Dual = slices.Clone(now.Primal), slices.Clone(now.Dual)
		}
		if now.Objective < lowest {
			lowest, fruitless = now.Objective, 0
		}
		if r.options.Progress != nil && r.err == nil {
			if r.failure = Agree(r.Communicator, r.options.Progress(now), false); r.failure != nil {
				return nil
			}
		}
		blownUp := !(now.Gap <= max(blowUp*r.best.Gap, blowUp))
		switch {
		case now.Gap <= t.Tolerance():
			r.status = engine.Converged
		case r.halt != "":
			r.status = r.halt
		case blownUp && (r.name == Newton || r.options.Unguarded || r.rollbacks == maxRollbacks):
			r.status = engine.Diverged
		case r.epochs >= limit || fruitless >= maxFruitless:
			r.status = engine.Limit
		case r.name == CoCoA && r.fallBack && (blownUp || r.epochs >= slowEpochs):
			r.name, r.method = Newton, &newton{part: r.part}
			r.method.start(t, r.best.Primal, r.best.Dual)
		case blownUp:
			r.rollbacks++
			r.method.(*cocoa).caution *= 2
			r.method.start(t, r.best.Primal, r.best.Dual)
		}
		if r.status != "" {
			return nil
		}
		if err := r.method.advance(t, limit); err != nil {
			return err
		}
	}
}

func (r *run) score() (now engine.Progress) {
	now.Primal, now.Dual = r.method.point()
	c := r.certify(now.Primal, now.Dual)
	now.Score = engine.Score{Objective: c.Objective, Gap: c.Gap, Detail: c}
	now.Epochs, now.Rollbacks, now.Elapsed = r.epochs, r.rollbacks, time.Since(r.began)
	return now
}
