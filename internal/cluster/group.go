// Package cluster fits a linear or multinomial model whose rows are spread over
// the ranks of a job.
//
// Every rank runs the same program on its own rows and holds the whole model.
// Ranks stay in step because every branch is taken on values that came out of a
// sum over all of them. What only one rank knows, such as its clock, a signal or
// an error, becomes a vote that travels with the next sum.
package cluster

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/stagger-opt/stagger/engine"
	"github.com/stagger-opt/stagger/internal/mpi"
)

// Traffic counts a rank's sums, and the bytes that it put into them.
type Traffic struct{ Rounds, Bytes int64 }

// group is a rank's part in the sums of one run.
type group struct {
	mpi.Communicator
	Traffic
	ctx      context.Context
	deadline time.Time // zero if there is none
	buffer   []float64

	halt engine.Status // set on all ranks by the same sum, once any has voted to stop
	err  error         // of the communicator; later sums give NaN
}

func indicator(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}

// sum replaces each slice by its sum over the ranks, in one Allreduce.
func (g *group) sum(parts ...[]float64) {
	g.buffer = append(g.buffer[:0], indicator(g.ctx.Err() != nil), indicator(!g.deadline.IsZero() && time.Now().After(g.deadline)))
	for _, part := range parts {
		g.buffer = append(g.buffer, part...)
	}
	g.Rounds++
	g.Bytes += 8 * int64(len(g.buffer))
	if g.err == nil {
		g.err = g.Sum(g.buffer)
	}
	switch {
	case g.err != nil:
		g.halt = engine.Interrupted
		for k := range g.buffer {
			g.buffer[k] = math.NaN()
		}
	case g.buffer[0] > 0:
		g.halt = engine.Interrupted
	case g.buffer[1] > 0 && g.halt == "":
		g.halt = engine.Limit
	}
	rest := g.buffer[2:]
	for _, part := range parts {
		rest = rest[copy(part, rest):]
	}
}

// totals returns the sums of a few numbers.
func (g *group) totals(values ...float64) []float64 {
	g.sum(values)
	return values
}

// each returns every rank's value.
func (g *group) each(value float64) []float64 {
	all := make([]float64, g.Size())
	all[g.Rank()] = value
	return g.totals(all...)
}

// Exchange returns every rank's value. It must be one that package gob can encode.
func Exchange[T any](comm mpi.Communicator, value T) ([]T, error) {
	var message bytes.Buffer
	if err := gob.NewEncoder(&message).Encode(&value); err != nil {
		comm.Abort(err)
		return nil, err
	}
	messages, err := comm.Gather(message.Bytes())
	all := make([]T, len(messages))
	for rank, message := range messages {
		if err := gob.NewDecoder(bytes.NewReader(message)).Decode(&all[rank]); err != nil {
			err = fmt.Errorf("the message of rank %d: %w", rank, err)
			comm.Abort(err)
			return nil, err
		}
	}
	return all, err
}

// Failure is an error that all ranks have learned of.
type Failure struct {
	Message string
	// BadInput and Interrupted keep what the exit status depends on.
	BadInput, Interrupted bool
}

func (f *Failure) Error() string { return f.Message }

// Is makes an interruption match [context.Canceled].
func (f *Failure) Is(target error) bool { return f.Interrupted && target == context.Canceled }

// Agree returns nil on all ranks if err is nil on all, and otherwise the [*Failure] of the first rank that failed.
func Agree(comm mpi.Communicator, err error, badInput bool) error {
	failed := []float64{indicator(err != nil)}
	if err := comm.Sum(failed); err != nil || failed[0] == 0 {
		return err
	}
	var mine Failure
	if err != nil {
		mine = Failure{Message: err.Error(), BadInput: badInput, Interrupted: errors.Is(err, context.Canceled)}
	}
	all, err := Exchange(comm, mine)
	for _, failure := range all {
		if failure != (Failure{}) {
			return &failure
		}
	}
	return err
}
