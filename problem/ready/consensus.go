package ready

import (
	"errors"
	"fmt"
	"math"

	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// Consensus minimises the mean of the fᵢ(xᵢ), where node i of a connected graph
// holds its own xᵢ and the two ends of each edge must agree. gradients has the
// gradient of each node's fᵢ, and value, which may be nil, gives fᵢ for the
// objective. The primal vector is the xᵢ, one after another.
func Consensus(gradients problem.Operators, value func(node int, x []float64) float64, edges [][2]int) (*problem.Decoupled, error) {
	if err := (&problem.Roots{Operators: gradients}).Validate(); err != nil {
		return nil, err
	}
	nodes, size := gradients.Dims()
	if nodes*size >= math.MaxInt32 {
		return nil, fmt.Errorf("%d nodes of %d coordinates are too many", nodes, size)
	}
	if err := checkConnected(nodes, edges); err != nil {
		return nil, err
	}
	p := &problem.Decoupled{Dim: nodes * size, Gradients: newNodeGradients(gradients)}
	if value != nil {
		p.Value = func(x []float64) (mean float64) {
			for i := range nodes {
				mean += value(i, x[i*size:(i+1)*size]) / float64(nodes)
			}
			return mean
		}
	}
	for _, edge := range edges {
		term := problem.ProxTerm{Function: agreement{}}
		for _, node := range edge {
			for k := range size {
				term.Support = append(term.Support, int32(node*size+k))
			}
		}
		p.ProxTerms = append(p.ProxTerms, term)
	}
	return checked(p)
}

func checkConnected(nodes int, edges [][2]int) error {
	neighbours := make([][]int, nodes)
	for e, edge := range edges {
		a, b := edge[0], edge[1]
		if min(a, b) < 0 || max(a, b) >= nodes || a == b {
			return fmt.Errorf("edge %d joins %d and %d; it must join two of the nodes 0 to %d", e, a, b, nodes-1)
		}
		neighbours[a], neighbours[b] = append(neighbours[a], b), append(neighbours[b], a)
	}
	reached, queue := make([]bool, nodes), []int{0}
	reached[0] = true
	for at := 0; at < len(queue); at++ {
		for _, next := range neighbours[queue[at]] {
			if !reached[next] {
				reached[next], queue = true, append(queue, next)
			}
		}
	}
	if len(queue) < nodes {
		return errors.New("the graph is not connected, so its nodes need not agree")
	}
	return nil
}

// nodeGradients moves each operator to its own node's coordinates.
type nodeGradients struct {
	problem.Operators
	supports [][]int32
}

func newNodeGradients(gradients problem.Operators) nodeGradients {
	nodes, size := gradients.Dims()
	sparse, _ := gradients.(problem.SparseOperators)
	g := nodeGradients{gradients, make([][]int32, nodes)}
	for i := range nodes {
		if sparse != nil {
			for _, k := range sparse.Support(i) {
				g.supports[i] = append(g.supports[i], int32(i*size)+k)
			}
			continue
		}
		for k := range size {
			g.supports[i] = append(g.supports[i], int32(i*size+k))
		}
	}
	return g
}

func (g nodeGradients) Dims() (operators, dimension int) {
	nodes, size := g.Operators.Dims()
	return nodes, nodes * size
}

func (g nodeGradients) Support(i int) []int32 { return g.supports[i] }

// agreement is the set of vectors whose two halves are equal.
type agreement struct{}

var _ prox.Function = agreement{}

func (agreement) Value(x []float64) float64 {
	for k, v := range x[:len(x)/2] {
		if v != x[len(x)/2+k] {
			return math.Inf(1)
		}
	}
	return 0
}

func (agreement) Prox(dst, x []float64, _ float64) {
	for k, half := 0, len(x)/2; k < half; k++ {
		mean := (x[k] + x[half+k]) / 2
		dst[k], dst[half+k] = mean, mean
	}
}
