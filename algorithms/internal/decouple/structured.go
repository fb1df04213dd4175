package decouple

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/algorithms/internal/estimate"
	"github.com/stagger-opt/stagger/problem"
	"github.com/stagger-opt/stagger/problem/prox"
)

// shortestStretch is the fewest differences of the fused chain that make one term.
const shortestStretch = 32

// structureTerms returns the terms of the groups and the fused chain, and sets
// the number of all terms. The chain is cut into stretches about as long as a
// row, each with an exact prox: a term for every difference would need time
// quadratic in the length of a flat run to level it.
func (l *linearLayout) structureTerms() (terms []problem.ProxTerm) {
	for _, group := range l.Groups {
		if len(group.Columns) > 0 {
			l.groups = append(l.groups, group)
		}
	}
	if l.Fused > 0 {
		all, length := estimate.Indices(l.columns), max(shortestStretch, l.Model.Data.NonZeros()/l.rows)
		for start := 0; start < l.columns-1; start += length {
			l.stretches = append(l.stretches, all[start:min(start+length+1, l.columns)])
		}
	}
	if l.terms = float64(len(l.groups) + len(l.stretches)); l.asTerms {
		l.terms += float64(l.rows)
	}
	for _, group := range l.groups {
		support := make([]int32, len(group.Columns))
		for k, j := range group.Columns {
			support[k] = int32(j)
		}
		terms = append(terms, problem.ProxTerm{Support: support, Function: prox.L2Norm(l.terms * group.Weight)})
	}
	for _, stretch := range l.stretches {
		terms = append(terms, problem.ProxTerm{Support: stretch, Function: prox.TotalVariation(l.terms * l.Fused)})
	}
	return terms
}

func (l *linearLayout) groupedSize() (size int) {
	for _, group := range l.groups {
		size += len(group.Columns)
	}
	return size
}

// structureSize returns the length of the template's dual without the rows'.
func (l *linearLayout) structureSize() int {
	if len(l.stretches) > 0 {
		return l.groupedSize() + l.columns - 1
	}
	return l.groupedSize()
}

// loadStructure turns the template's duals into the terms'. A stretch's is Dᵀu, for its differences D.
func (l *linearLayout) loadStructure(dual []float64) []float64 {
	duals := append([]float64{}, dual[:l.groupedSize()]...)
	differences := dual[len(duals):]
	for _, stretch := range l.stretches {
		before := 0.0
		for _, u := range differences[stretch[0]:][:len(stretch)-1] {
			duals, before = append(duals, before-u), u
		}
		duals = append(duals, before)
	}
	floats.Scale(l.terms, duals)
	return duals
}

// storeStructure undoes loadStructure.
func (l *linearLayout) storeStructure(duals []float64) (dual []float64) {
	dual = append(dual, duals[:l.groupedSize()]...)
	duals = duals[len(dual):]
	for _, stretch := range l.stretches {
		u := 0.0
		for _, y := range duals[:len(stretch)-1] {
			u -= y
			dual = append(dual, u)
		}
		duals = duals[len(stretch):]
	}
	floats.Scale(1/l.terms, dual)
	return dual
}

// snap makes exact the zero groups and the ties that the terms' proxes would give at w.
func (l *linearLayout) snap(w, dual []float64, step float64) {
	if len(l.groups)+len(l.stretches) == 0 {
		return
	}
	zero := make([]bool, len(w))
	for _, group := range l.groups {
		length := 0.0
		for k, j := range group.Columns {
			length = math.Hypot(length, w[j]+step*dual[k])
		}
		for _, j := range group.Columns {
			zero[j] = zero[j] || length < step*group.Weight
		}
		dual = dual[len(group.Columns):]
	}
	for start, end := 0, 1; start < len(w); start, end = end, end+1 {
		for end <= len(dual) && math.Abs(w[end]-w[end-1]+2*step*dual[end-1]) < 2*step*l.Fused {
			end++
		}
		level := floats.Sum(w[start:end]) / float64(end-start)
		for j := start; j < end; j++ {
			if zero[j] || w[j] == 0 && l.Model.Penalty.At(j).L1 > 0 {
				level = 0
			}
		}
		for j := start; j < end; j++ {
			term := l.Model.Penalty.At(j)
			w[j] = min(max(level, term.Lower), term.Upper)
		}
	}
}
