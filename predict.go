package stagger

import (
	"math"
	"runtime"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/internal/features"
	"github.com/stagger-opt/stagger/internal/kernel"
	"github.com/stagger-opt/stagger/internal/parallel"
)

// Prediction is a model's answer for each row of a table.
type Prediction struct {
	// Scores has each row's a·w + b, one for each of the model's outputs.
	Scores [][]float64
	// Unseen counts the features that occur in the table and that the model lacks. They were ignored.
	Unseen int

	model *Model
	table *dataset.Table
}

// Predict scores a table's rows. Its features are matched with the model's by index or
// by name, and a bare matrix's by position.
func (m *Model) Predict(table *dataset.Table) (*Prediction, error) {
	if m == nil || m.weights == nil {
		return nil, errEmptyModel
	}
	if err := table.Validate(); err != nil {
		return nil, problemf("%w", err)
	}
	places, err := features.Match(&m.schema, m.columns, table)
	if err != nil {
		return nil, problemf("%w", err)
	}
	rows, _ := table.Data.Dims()
	outputs := m.outputs()
	if rows > maxWeights/outputs {
		return nil, problemf("%d rows of %d classes are more scores than the limit of %d; split the data", rows, outputs, maxWeights)
	}
	p := &Prediction{Scores: make([][]float64, rows), Unseen: countUnseen(table.Data, places), model: m, table: table}
	all, parts := make([]float64, rows*outputs), parallel.Worth(runtime.GOMAXPROCS(0), table.Data.NonZeros()*outputs)
	parallel.Do(parts, func(part int) {
		lo, hi := table.Data.Split(part, parts)
		for i := lo; i < hi; i++ {
			p.Scores[i] = all[i*outputs : (i+1)*outputs : (i+1)*outputs]
			index, value := table.Data.Row(i)
			m.score(p.Scores[i], index, value, places)
		}
	})
	return p, nil
}

// score sums a row in its own order with the intercept last, as LIBLINEAR does, so that near ties fall alike.
func (m *Model) score(scores []float64, index []int32, value []float64, places []int32) {
	if len(scores) == 1 {
		sum := 0.0
		for k, j := range index {
			if place := places[j]; place >= 0 {
				sum += value[k] * m.weights[place]
			}
		}
		scores[0] = sum + m.weights[m.columns]
		return
	}
	for k, j := range index {
		if place := int(places[j]); place >= 0 {
			kernel.AddScaled(scores, value[k], m.weights[place*len(scores):][:len(scores)])
		}
	}
	floats.Add(scores, m.row(m.columns))
}

func countUnseen(data *dataset.Sparse, places []int32) (count int) {
	var counted []bool
	for j := 0; j < len(places) && counted == nil; j++ {
		if places[j] < 0 {
			counted = make([]bool, len(places))
		}
	}
	if counted != nil {
		data.DoNonZero(func(_, j int, _ float64) {
			if places[j] < 0 && !counted[j] {
				counted[j] = true
				count++
			}
		})
	}
	return count
}

// class returns the position of the class with the best score. A tie goes to the earlier.
func class(scores []float64) int {
	if len(scores) > 1 {
		return floats.MaxIdx(scores)
	}
	if scores[0] > 0 {
		return 1
	}
	return 0
}

// Values returns each row's predicted number: the target for regression (the
// mean, for Poisson), the label of a class, or its position in
// [Model.Classes] if the labels are text.
func (p *Prediction) Values() []float64 {
	labels := make([]float64, len(p.model.classes))
	for k, name := range p.model.classes {
		if labels[k] = float64(k); !p.model.textLabels {
			labels[k], _ = strconv.ParseFloat(name, 64)
		}
	}
	values := make([]float64, len(p.Scores))
	for i, scores := range p.Scores {
		switch {
		case p.model.classes != nil:
			values[i] = labels[class(scores)]
		case p.model.loss == Poisson:
			values[i] = math.Exp(scores[0])
		default:
			values[i] = scores[0]
		}
	}
	return values
}

// Labels returns each row's prediction as text: its class, or its number at full precision.
func (p *Prediction) Labels() []string {
	labels := make([]string, len(p.Scores))
	if p.model.classes == nil {
		for i, value := range p.Values() {
			labels[i] = formatLabel(value)
		}
		return labels
	}
	for i, scores := range p.Scores {
		labels[i] = p.model.classes[class(scores)]
	}
	return labels
}

func (l Loss) hasProbabilities() bool { return l == Logistic || l == Multinomial }

// Probabilities returns each row's probability of each of [Model.Classes]. Only
// the logistic and multinomial losses have them. One-vs-rest ones are scaled to sum to 1.
func (p *Prediction) Probabilities() ([][]float64, error) {
	if !p.model.loss.hasProbabilities() {
		return nil, optionf("the %s loss gives scores and no probabilities; logistic and multinomial give both", p.model.loss)
	}
	classes := len(p.model.classes)
	all, rows := make([]float64, len(p.Scores)*classes), make([][]float64, len(p.Scores))
	for i, scores := range p.Scores {
		rows[i] = all[i*classes : (i+1)*classes : (i+1)*classes]
		p.model.logProbabilities(rows[i], scores)
		for k, v := range rows[i] {
			rows[i][k] = math.Exp(v)
		}
	}
	return rows, nil
}

func (m *Model) logProbabilities(dst, scores []float64) {
	if len(scores) == 1 {
		dst[0], dst[1] = -m.scalar.Value(-1, scores[0]), -m.scalar.Value(1, scores[0])
		return
	}
	for k, z := range scores {
		if dst[k] = z; m.loss == Logistic {
			dst[k] = -m.scalar.Value(1, z)
		}
	}
	floats.AddConst(-floats.LogSumExp(dst), dst)
}
