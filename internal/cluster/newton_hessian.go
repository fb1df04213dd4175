package cluster

import (
	"github.com/stagger-opt/stagger/internal/kernel"
)

// hessian multiplies by the loss's Hessian over the free variables.
type hessian struct {
	multiply func(dst, p []float64)
	products int     // how many one model may take
	tightest float64 // the least relative accuracy that is worth asking of it
}

// largestGram is the most variables whose Hessian is summed whole, in a message of 1 MiB.
const largestGram = 512

// newHessian sums a small Hessian in one round, after which products are local.
// Otherwise each product is a pass over the rows and a round.
func (n *newton) newHessian(free []int) hessian {
	// A row costs its entries squared, and the products that this saves cost about so many times its entries.
	const saved = 200
	if size := len(free); size <= largestGram && min(float64(size), n.entries/n.allRows*float64(n.outputs)) <= saved {
		gram := n.sumGram(free)
		return hessian{products: 200 + 10*size, multiply: func(dst, p []float64) {
			for k := range dst {
				dst[k] = kernel.DotDense(gram[k*size:][:size], p)
			}
		}}
	}
	spread, sum := n.move, make([]float64, len(n.w))
	clear(spread)
	return hessian{products: 250, tightest: 0.03, multiply: func(dst, p []float64) {
		for k, v := range free {
			spread[v] = p[k]
		}
		n.sumRows(sum, func(sum, z []float64, i int) { n.addProduct(sum, z, i, spread) })
		for k, v := range free {
			dst[k] = sum[v]
		}
		n.sum(dst)
		n.epochs++
	}}
}

// addProduct adds row i's Hessian times p to sum. For several classes the scores' Hessian is share·(diag(π) − π·πᵀ).
func (n *newton) addProduct(sum, z []float64, i int, p []float64) {
	curves, mean := n.block(n.curve, i), 0.0
	if !n.multinomial() && curves[0] == 0 {
		return
	}
	if n.score(z, i, p); n.multinomial() {
		mean = kernel.DotDense(curves, z) / n.whole.Shares[i]
	}
	for k, curve := range curves {
		z[k] = curve * (z[k] - mean)
	}
	n.spill(sum, i, z)
}

// sumGram returns the dense Hessian. Only its lower triangle travels.
func (n *newton) sumGram(free []int) []float64 {
	size, place := len(free), make([]int32, len(n.w)) // one more than a variable's position in free
	for k, v := range free {
		place[v] = int32(k + 1)
	}
	lower, parts := make([]float64, size*(size+1)/2), n.parts()
	n.summer.Sum(lower, parts, func(part int, sum []float64) {
		var r freeRow
		for i, end := n.data.Split(part, parts); i < end; i++ {
			if share := n.whole.Shares[i]; share > 0 {
				index, value := n.data.Row(i)
				r = freeRow{r.at[:0], r.class[:0], r.value[:0], r.curved[:0]}
				for k, j := range index {
					r.add(place[int(j)*n.outputs:], value[k], n.block(n.curve, i))
				}
				r.add(place[n.columns*n.outputs:], 1, n.block(n.curve, i))
				r.addOuter(sum, share, n.multinomial())
			}
		}
	})
	n.sum(lower)
	n.epochs++
	gram := make([]float64, size*size)
	for a := range size {
		for b, entry := range lower[a*(a+1)/2:][:a+1] {
			gram[a*size+b], gram[b*size+a] = entry, entry
		}
	}
	return gram
}

// freeRow is a row's entries on the free variables, in ascending order, and those times their class's curve.
type freeRow struct {
	at, class     []int32
	value, curved []float64
}

func (r *freeRow) add(place []int32, value float64, curves []float64) {
	for class, curve := range curves {
		if place[class] > 0 && curve != 0 {
			r.at, r.class = append(r.at, place[class]-1), append(r.class, int32(class))
			r.value, r.curved = append(r.value, value), append(r.curved, curve*value)
		}
	}
}

func (r *freeRow) addOuter(lower []float64, share float64, multinomial bool) {
	for a, at := range r.at {
		row := lower[at*(at+1)/2:]
		if !multinomial {
			kernel.Axpy(r.curved[a], r.at[:a+1], r.value, row)
			continue
		}
		kernel.Axpy(-r.curved[a]/share, r.at[:a+1], r.curved, row)
		for b, class := range r.class[:a+1] {
			if class == r.class[a] {
				row[r.at[b]] += r.curved[a] * r.value[b]
			}
		}
	}
}
