package harness

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/stagger-opt/stagger/algorithms"
	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/problem"
)

// check judges a run that has ended.
func (t *trial) check(ctx context.Context, cancelled bool) error {
	if _, found := errors.AsType[*Violation](t.err); found {
		return t.err
	}
	if v := t.checkEnding(cancelled); v != nil {
		return v
	}
	if t.result == nil {
		return nil
	}
	for _, check := range []func() *Violation{t.checkCounts, t.checkDelay} {
		if v := check(); v != nil {
			return v
		}
	}
	return t.checkCertificate(ctx)
}

func (t *trial) checkEnding(cancelled bool) *Violation {
	var status engine.Status
	if t.result != nil {
		status = t.result.Status
	}
	struck, sound := t.fault.struck.Load(), false
	switch {
	case struck && t.fault.kind == panicFault: // it may lose a race with the cancelling of a slow run
		sound = t.result == nil && errors.Is(t.err, errInjected) || cancelled && errors.Is(t.err, context.Canceled)
	case errors.Is(t.err, context.Canceled):
		sound = cancelled && status == engine.Interrupted
	case errors.Is(t.err, engine.ErrDiverged):
		sound = status == engine.Diverged
	case t.err != nil: // a method may refuse to go on from a NaN, if it says so
		sound = struck && t.fault.kind == nanFault && !strings.Contains(t.err.Error(), "panic")
	default:
		sound = status != "" && status != engine.Interrupted && status != engine.Diverged
	}
	if !sound {
		return violated(CleanEnding, "it ended with the status %q and the error %v", status, t.err)
	}
	return nil
}

// checkCounts compares three counts of the updates that are kept apart: the clock's, the histogram's and the hook's.
func (t *trial) checkCounts() *Violation {
	r := t.result
	computed := t.beats() - t.pulses[t.options.Workers].Load()
	abandoned := computed - r.Updates - r.Recomputed // a run that is stopped may leave some uncommitted
	if r.Delay.Count() != r.Updates || abandoned < 0 || abandoned > 0 && t.err == nil && t.fault.kind != deadlineFault {
		return violated(NoLostUpdate, "%d updates were computed, %d refused, %d committed and %d measured", computed, r.Recomputed, r.Updates, r.Delay.Count())
	}
	return nil
}

// takesTurns reports whether only one worker acts at a time.
func (t *trial) takesTurns() bool {
	return t.executor == Simulated || t.executor == Locked || t.options.Workers == 1
}

func (t *trial) checkDelay() *Violation {
	r := t.result
	longest := max(r.Delay.Summary().Max, r.DualDelay.Summary().Max, r.Inconsistency)
	if bound := t.delay.Bound; bound != nil && longest > int64(*bound) {
		return violated(BoundedDelay, "a delay of %d passed the bound %d", longest, *bound)
	}
	if injected := max(t.delay.reach()); t.takesTurns() && t.delay.injects() && longest > int64(injected) {
		return violated(BoundedDelay, "a delay of %d was measured where at most %d was injected", longest, injected)
	}
	if counts, ok := t.running.(*tally); ok && counts.ordered && t.fault.kind != nanFault && r.Rollbacks == 0 {
		return counts.checkDelays(r.Trace, t.delay.injects() && !t.delay.Torn)
	}
	return nil
}

// checkCertificate scores the returned point again, on a copy of the problem that the method cannot have altered.
func (t *trial) checkCertificate(ctx context.Context) error {
	r := t.result
	if r.Primal == nil {
		if r.Status == engine.Converged {
			return violated(TrueCertificate, "the run converged, and has no point")
		}
		return nil
	}
	if slices.ContainsFunc(r.Primal, math.IsNaN) {
		return violated(TrueCertificate, "the returned point holds a NaN, and has the gap %g", r.Gap)
	}
	fresh, err := t.rebuild()
	if err != nil {
		return err
	}
	again, err := certify(fresh, r.Primal, r.Dual)
	if err != nil {
		return violated(TrueCertificate, "the returned point cannot be scored: %v", err)
	}
	// The threads differ, and with them the rounding.
	differ := func(a, b, share float64) bool { return a != b && !(math.Abs(a-b) <= 1e-9+share*math.Abs(b)) }
	if differ(r.Gap, again.Worst(), 1e-3) || differ(r.Objective, again.Objective, 1e-8) {
		return violated(TrueCertificate, "the run reports the gap %g and the objective %.12g; its point has %g and %.12g",
			r.Gap, r.Objective, again.Worst(), again.Objective)
	}
	if r.Status == engine.Converged && !(r.Gap <= t.options.Tolerance) {
		return violated(TrueCertificate, "the run converged at a gap of %g, with a tolerance of %g", r.Gap, t.options.Tolerance)
	}
	if r.Status != engine.Converged || again.Kind != problem.DualityGap || again.PrimalResidual > 0 || again.DualResidual > 0 {
		return nil
	}
	return t.checkGap(ctx, fresh)
}

func certify(p problem.Problem, primal, dual []float64) (c problem.Certificate, err error) {
	defer recoverInto(&err)
	return p.Certify(primal, dual, 1)
}

// checkGap looks for a witness against a duality gap: a feasible point whose
// objective is lower than the gap allows. One worker searches, and ignores the certificate.
func (t *trial) checkGap(ctx context.Context, p problem.Problem) error {
	method, err := t.method.build(p)
	if err != nil {
		return err
	}
	search := witness{Problem: p, least: math.Inf(1)}
	_, _ = algorithms.Solve(ctx, &search, algorithms.Options{Method: method, Options: engine.Options{ // any point that it scores will do
		Workers: 1, MaxEpochs: 20 + 2*t.result.Epochs, MaxTime: longestTrial, Tolerance: 1e-300, Unguarded: true,
	}})
	// A template's scale is its own affair. Where it is unknown, allow a generous multiple of the objectives met.
	scale := 100 * max(1, search.largest)
	switch model := p.(type) {
	case *problem.Linear:
		_, scale = model.Null()
	case *problem.Multinomial:
		_, scale = model.Null()
	}
	if excess := t.result.Objective - search.least; excess > (t.result.Gap+1e-10)*scale+1e-14 {
		return violated(TrueCertificate, "the gap %g is false: another point's objective is lower by %g", t.result.Gap, excess)
	}
	return nil
}

// witness is a problem that notes the objectives of feasible points, and passes none.
type witness struct {
	problem.Problem
	least, largest float64
}

func (w *witness) Certify(primal, dual []float64, threads int) (problem.Certificate, error) {
	c, err := w.Problem.Certify(primal, dual, threads)
	if err == nil && c.PrimalResidual == 0 && Number(c.Objective).known() {
		w.least, w.largest = min(w.least, c.Objective), max(w.largest, math.Abs(c.Objective))
	}
	c.Gap = max(c.Gap, 1e-200)
	return c, err
}
