package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/dataset"
)

// MarkovGame is a tabular, discounted, zero-sum Markov game. In state s the
// players choose actions a and b at once, the minimiser pays the maximiser a
// reward, and the game moves to a random state. Tables are indexed by
// (s·MinActions + a)·MaxActions + b.
//
// The primal vector is the minimiser's policy, with x(a|s) at s·MinActions + a,
// and the dual vector is the maximiser's. The objective is what a best response
// wins from the minimiser, averaged over starting states. The gap is the
// exploitability from the worst state, which is the largest difference of the
// two [MarkovGame.Bounds], over (largest − least reward)/(1 − Discount).
type MarkovGame struct {
	States, MinActions, MaxActions int
	// Rewards has an entry for each state and pair of actions.
	Rewards []float64
	// Transitions has a row for each, with the probabilities of the next states.
	Transitions *dataset.Sparse
	// Discount is at least 0 and below 1.
	Discount float64
}

// distributionSlack is how far from 1 probabilities may sum.
const distributionSlack = 1e-9

func isDistribution(p []float64) bool {
	return math.Abs(floats.Sum(p)-1) <= distributionSlack && slices.Min(p) >= 0
}

// Validate implements [Problem].
func (g *MarkovGame) Validate() error {
	switch {
	case g == nil:
		return errors.New("the problem is nil")
	case g.States < 1 || g.MinActions < 1 || g.MaxActions < 1:
		return fmt.Errorf("a game cannot have %d states and %d × %d actions", g.States, g.MinActions, g.MaxActions)
	case float64(len(g.Rewards)) != float64(g.States)*float64(g.MinActions)*float64(g.MaxActions):
		return fmt.Errorf("there are %d rewards for %d states and %d × %d actions", len(g.Rewards), g.States, g.MinActions, g.MaxActions)
	case !(g.Discount >= 0 && g.Discount < 1):
		return fmt.Errorf("the discount is %g; it must be at least 0 and below 1", g.Discount)
	case g.Transitions == nil:
		return errors.New("the game has no transitions")
	}
	if rows, columns := g.Transitions.Dims(); rows != len(g.Rewards) || columns != g.States {
		return fmt.Errorf("the transitions are %d × %d, and must be %d × %d", rows, columns, len(g.Rewards), g.States)
	}
	for k, reward := range g.Rewards {
		s, a, b := k/g.MaxActions/g.MinActions, k/g.MaxActions%g.MinActions, k%g.MaxActions
		if !finiteNonNegative(math.Abs(reward)) {
			return fmt.Errorf("the reward in state %d for actions %d and %d is %g", s, a, b, reward)
		}
		if _, chances := g.Transitions.Row(k); !isDistribution(chances) {
			return fmt.Errorf("the transitions from state %d under actions %d and %d are not probabilities that sum to 1", s, a, b)
		}
	}
	return nil
}

// Certify implements [Problem]. A nil dual stands for the uniform policy.
func (g *MarkovGame) Certify(primal, dual []float64, _ int) (Certificate, error) {
	if dual == nil {
		dual = slices.Repeat([]float64{1 / float64(g.MaxActions)}, g.States*g.MaxActions)
	}
	if !finiteNonNegative(floats.Norm(primal, 1) + floats.Norm(dual, 1)) {
		return Certificate{Kind: DualityGap, Objective: math.NaN(), Gap: math.NaN()}, nil
	}
	lower, upper, err := g.Bounds(primal, dual)
	if err != nil {
		return Certificate{}, err
	}
	c := Certificate{Kind: DualityGap, Objective: floats.Sum(upper) / float64(g.States)}
	if spread := slices.Max(g.Rewards) - slices.Min(g.Rewards); spread > 0 {
		floats.Sub(upper, lower)
		c.Gap = max(0, slices.Max(upper)) * (1 - g.Discount) / spread
	}
	return c, nil
}

// Bounds returns, for each starting state of a valid game, the least that the
// maximiser can be held to under policy y and the most that the minimiser can be
// made to pay under x. The game's value lies between them. Both come from
// value iteration, rounded outwards by its remaining error.
func (g *MarkovGame) Bounds(x, y []float64) (lower, upper []float64, err error) {
	if len(x) != g.States*g.MinActions || len(y) != g.States*g.MaxActions {
		return nil, nil, fmt.Errorf("the policies of this game have %d and %d entries, not %d and %d",
			g.States*g.MinActions, g.States*g.MaxActions, len(x), len(y))
	}
	for s := range g.States {
		if !isDistribution(x[s*g.MinActions:][:g.MinActions]) || !isDistribution(y[s*g.MaxActions:][:g.MaxActions]) {
			return nil, nil, fmt.Errorf("a policy in state %d is not probabilities that sum to 1", s)
		}
	}
	upper = g.bestResponse(x, 1, g.MinActions, g.MaxActions, g.MaxActions, 1)
	lower = g.bestResponse(y, -1, g.MaxActions, g.MinActions, 1, g.MaxActions)
	floats.Scale(-1, lower)
	return lower, upper, nil
}

// mostSweeps ends value iteration for a discount so near 1 that it would hardly end. The bound stays true.
const mostSweeps = 1_000_000

// bestResponse returns an upper bound, tight to rounding, on the discounted sum
// of sign·reward that a responder can win from a fixed policy. After a sweep
// that changes the values by Δ, the truth is at most γ/(1 − γ)·max Δ above them,
// and at least γ/(1 − γ)·min Δ.
func (g *MarkovGame) bestResponse(policy []float64, sign float64, actions, replies, actionStride, replyStride int) []float64 {
	values, next, ahead := make([]float64, g.States), make([]float64, g.States), make([]float64, len(g.Rewards))
	size := floats.Norm(g.Rewards, math.Inf(1))
	for sweep := 0; ; sweep++ {
		g.Transitions.MulVec(ahead, values, 1)
		least, most := math.Inf(1), math.Inf(-1)
		for s := range next {
			next[s] = math.Inf(-1)
			for reply := range replies {
				worth := 0.0
				for action, chance := range policy[s*actions:][:actions] {
					k := s*actions*replies + action*actionStride + reply*replyStride
					worth += chance * (sign*g.Rewards[k] + g.Discount*ahead[k])
				}
				next[s] = max(next[s], worth)
			}
			least, most = min(least, next[s]-values[s]), max(most, next[s]-values[s])
		}
		values, next = next, values
		if !(most-least > 1e-14*(size+floats.Norm(values, math.Inf(1)))) || sweep == mostSweeps {
			floats.AddConst(most*g.Discount/(1-g.Discount), values)
			return values
		}
	}
}
