package problem

import (
	"math"

	"github.com/stagger-opt/stagger/internal/parallel"
	"github.com/stagger-opt/stagger/internal/shard"
)

func init() { shard.Certify = certifyShard }

// certifyShard is [Linear.Certify] and [Multinomial.Certify] with each sum over rows taken over all ranks.
func certifyShard(rows any, whole *shard.Whole, primal, dual []float64, threads int) any {
	var (
		penalty   *Penalty
		outputs   = 1
		loss      = []float64{0}
		pull      []float64
		conjugate func(scale float64) float64
	)
	slope := whole.Slope
	switch p := rows.(type) {
	case *Linear:
		columns := len(primal) - 1
		s := linearScore{
			Linear: p, parts: parallel.Worth(threads, p.Data.NonZeros()), shares: whole.Shares, pool: whole.Sum,
			w: primal[:columns], alpha: make([]float64, len(p.Targets)), pull: make([]float64, columns),
		}
		if p.Intercept {
			s.b = primal[columns]
		}
		s.moveOrigin(s.b)
		s.sweep(dual)
		penalty, loss[0], pull, conjugate = &p.Penalty, s.loss, s.pull, s.conjugate
	case *Multinomial:
		s := multinomialScore{
			Multinomial: p, parts: parallel.Worth(threads, p.Data.NonZeros()*p.Classes), shares: whole.Shares, pool: whole.Sum,
			alpha: make([]float64, len(p.Labels)*p.Classes),
		}
		if loss[0] = s.sweep(primal, dual); p.Intercept {
			s.balance()
		}
		penalty, outputs, pull, conjugate = &p.Penalty, p.Classes, s.pull(), s.conjugate
		slope = math.Sqrt(whole.Null / float64(p.Classes))
	}
	whole.Sum(pull, loss)
	// One thread, so that ranks with unlike core counts round alike.
	return weigh(penalty, primal[:len(pull)], pull, outputs, 1, duality{
		loss: loss[0], null: whole.Null, spread: whole.Spread, slope: func() float64 { return slope },
		conjugate: func(scale float64) float64 {
			sum := []float64{conjugate(scale)}
			whole.Sum(sum)
			return sum[0]
		},
	})
}
