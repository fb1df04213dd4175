package dataset

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
)

// GenerateOptions describes synthetic data. The zero value is a sound default.
type GenerateOptions struct {
	// Rows and Columns are the size. Zero means 10,000 rows and 1,000 columns.
	Rows, Columns int
	// RowNonZeros is the mean number of entries in a row. Zero means 20, or Columns if that is less.
	RowNonZeros int
	// ColumnSkew is the Zipf exponent: a row draws its columns, without
	// replacement, with odds (j+1)^−ColumnSkew. Text has about 1.
	ColumnSkew float64
	// RowSkew is the standard deviation of the logarithm of a row's length, which
	// is log-normal and cut to [1, Columns]. Zero makes all rows as long.
	RowSkew float64
	// Correlation, in [0, 1), is the correlation between any two entries of one row.
	Correlation float64
	// Condition is the ratio of an entry's variance in the first column to that in
	// the last, with a geometric fall between. Without skew and correlation it is
	// the condition number of the expected AᵀA. Zero means 1.
	Condition float64
	// Support is the share of the planted weights that are not zero. Zero means all.
	Support float64
	// Noise is the deviation of the Gaussian noise in a label, relative to the signal's, which is 1.
	Noise float64
	// Classify replaces each label by its sign, ±1.
	Classify bool
	// Seed determines the data.
	Seed uint64
}

const (
	mostGeneratedColumns = 1 << 27
	mostGeneratedEntries = 1 << 30
)

func (o *GenerateOptions) complete() error {
	o.Rows, o.Columns = cmp.Or(o.Rows, 10_000), cmp.Or(o.Columns, 1000)
	o.RowNonZeros = cmp.Or(o.RowNonZeros, min(20, o.Columns))
	o.Condition, o.Support = cmp.Or(o.Condition, 1), cmp.Or(o.Support, 1)
	for _, number := range []struct {
		name               string
		value, least, most float64
	}{
		{"the number of rows", float64(o.Rows), 1, mostGeneratedEntries},
		{"the number of columns", float64(o.Columns), 1, mostGeneratedColumns},
		{"the number of non-zeros a row", float64(o.RowNonZeros), 1, float64(o.Columns)},
		{"the number of non-zeros", float64(o.Rows) * float64(o.RowNonZeros), 1, mostGeneratedEntries},
		{"the column skew", o.ColumnSkew, 0, 10}, {"the row skew", o.RowSkew, 0, 3},
		{"the correlation", o.Correlation, 0, 0.999999}, {"the condition number", o.Condition, 1, 1e30},
		{"the support", o.Support, 0, 1}, {"the noise", o.Noise, 0, 1e6},
	} {
		if !(number.value >= number.least && number.value <= number.most) {
			return fmt.Errorf("%s is %.10g; it must be from %.10g to %.10g", number.name, number.value, number.least, number.most)
		}
	}
	return nil
}

// Generate returns seeded data with Gaussian entries, and the weights planted in
// it: a label is its row times planted, plus noise. Rows have a squared norm of
// about 1 before Condition shrinks them.
func Generate(ctx context.Context, options GenerateOptions) (table *Table, planted []float64, err error) {
	if err := options.complete(); err != nil {
		return nil, nil, err
	}
	data, err := generateMatrix(ctx, &options)
	if err != nil {
		return nil, nil, err
	}
	random := rand.New(rand.NewPCG(options.Seed, 2))
	planted = make([]float64, options.Columns)
	for _, j := range random.Perm(options.Columns)[:max(1, int(math.Round(options.Support*float64(options.Columns))))] {
		planted[j] = random.NormFloat64()
	}
	labels, squares := make([]float64, options.Rows), 0.0
	data.MulVec(labels, planted, 1)
	for _, signal := range labels {
		squares += signal * signal
	}
	scale := math.Sqrt(cmp.Or(squares/float64(options.Rows), 1))
	for j := range planted {
		planted[j] /= scale
	}
	for i := range labels {
		if labels[i] = labels[i]/scale + options.Noise*random.NormFloat64(); options.Classify {
			labels[i] = math.Copysign(1, labels[i])
		}
	}
	return &Table{Data: data, Labels: labels, Schema: Schema{Format: SVMLight, Base: 1}}, planted, nil
}

func generateMatrix(ctx context.Context, o *GenerateOptions) (*Sparse, error) {
	random, columns := rand.New(rand.NewPCG(o.Seed, 1)), newZipfUrn(o.Columns, o.ColumnSkew)
	deviation := make([]float64, o.Columns)
	for j := range deviation {
		deviation[j] = math.Sqrt(math.Pow(o.Condition, -float64(j)/float64(max(o.Columns-1, 1))) / float64(o.RowNonZeros))
	}
	start := make([]int, 1, o.Rows+1)
	index, value := make([]int32, 0, o.Rows*o.RowNonZeros), make([]float64, 0, o.Rows*o.RowNonZeros)
	for range o.Rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		length := float64(o.RowNonZeros) * math.Exp(o.RowSkew*(random.NormFloat64()-o.RowSkew/2))
		index = columns.draw(index, int(min(max(1, math.Round(length)), float64(o.Columns))), random)
		common, own := math.Sqrt(o.Correlation)*random.NormFloat64(), math.Sqrt(1-o.Correlation)
		for _, j := range index[len(value):] {
			value = append(value, deviation[j]*(common+own*random.NormFloat64()))
		}
		start = append(start, len(index))
	}
	return assemble(o.Columns, start, index, value), nil
}

// zipfUrn draws columns without replacement from a tree of sums, which unlike
// rejection stays fast when a row is nearly full or the skew is steep.
type zipfUrn struct {
	sums  []float64 // node k has the children 2k and 2k+1; the second half is the columns' odds
	taken []float64
}

func newZipfUrn(columns int, skew float64) *zipfUrn {
	sums := make([]float64, 2*columns)
	for j := range columns {
		sums[columns+j] = math.Pow(float64(j+1), -skew)
	}
	for k := columns - 1; k > 0; k-- {
		sums[k] = sums[2*k] + sums[2*k+1]
	}
	return &zipfUrn{sums: sums}
}

func (u *zipfUrn) set(node int, odds float64) {
	for u.sums[node] = odds; node > 1; node /= 2 {
		u.sums[node/2] = u.sums[node] + u.sums[node^1]
	}
}

// draw appends so many distinct columns to index, in rising order.
func (u *zipfUrn) draw(index []int32, count int, random *rand.Rand) []int32 {
	columns, first := len(u.sums)/2, len(index)
	u.taken = u.taken[:0]
	for range count {
		node, rest := 1, random.Float64()*u.sums[1]
		for node < columns {
			if node *= 2; rest >= u.sums[node] && u.sums[node+1] > 0 {
				rest -= u.sums[node]
				node++
			}
		}
		index, u.taken = append(index, int32(node-columns)), append(u.taken, u.sums[node])
		u.set(node, 0)
	}
	for k, odds := range u.taken {
		u.set(columns+int(index[first+k]), odds)
	}
	slices.Sort(index[first:])
	return index
}
