package delay

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/stagger-opt/stagger/internal/mix"
)

// largest limits an injected delay: the updates within its reach are all kept in memory.
const largest = 1 << 20

// Model is a pattern of injected delays. The zero value injects none. A Model
// is immutable, and a seed determines all its delays.
type Model struct {
	name string
	max  int
	draw func(update int64, worker int, random uint64) int
}

// patterns builds each named model from its number n.
var patterns = map[string]func(n int) Model{
	"fixed":   constant,
	"maximal": constant,
	"uniform": func(n int) Model {
		return Model{max: n, draw: func(_ int64, _ int, random uint64) int { return mix.Below(random, n+1) }}
	},
	"cyclic": func(n int) Model {
		return Model{max: n, draw: func(update int64, _ int, _ uint64) int { return int(update % int64(n+1)) }}
	},
	"geometric": func(n int) Model {
		scale := 1 / math.Log1p(1/float64(n))
		return byQuantile(16*n, func(tail float64) float64 { return -scale * math.Log(tail) })
	},
	"heavy-tailed": func(n int) Model {
		// A Lomax law of shape 3/2 has no variance, and its mean is twice its scale.
		return byQuantile(64*n, func(tail float64) float64 { return float64(n)/2*(math.Pow(tail, -2.0/3)-1) + 0.5 })
	},
	"straggler": func(n int) Model {
		return Model{max: n, draw: func(_ int64, worker int, _ uint64) int {
			if worker == 0 {
				return n
			}
			return 0
		}}
	},
}

func constant(n int) Model { return Model{max: n, draw: func(int64, int, uint64) int { return n }} }

func byQuantile(cut int, quantile func(tail float64) float64) Model {
	cut = min(cut, largest)
	return Model{max: cut, draw: func(_ int64, _ int, random uint64) int {
		return int(min(quantile(1-mix.Unit(random)), float64(cut)))
	}}
}

// Parse returns the model that text names:
//
//	none            no delay; so does the empty text
//	fixed:N         always N
//	maximal:N       always the most that a bound of N allows, which is fixed:N
//	uniform:N       uniform on 0…N
//	cyclic:N        0, 1, …, N, 0, 1, …
//	geometric:N     geometric with mean N, cut off at 16N
//	heavy-tailed:N  a power law with mean N before it is cut off at 64N
//	straggler:N     N for the first worker, 0 for the others
func Parse(text string) (Model, error) {
	if text == "" || text == "none" {
		return Model{}, nil
	}
	name, number, _ := strings.Cut(text, ":")
	build, known := patterns[name]
	if !known {
		return Model{}, fmt.Errorf("unknown delay pattern %q: use one of %s, as in fixed:8",
			name, strings.Join(slices.Sorted(maps.Keys(patterns)), ", "))
	}
	n, err := strconv.Atoi(number)
	if err != nil || n < 0 || n > largest {
		return Model{}, fmt.Errorf("delay %q needs a whole number from 0 to %d, as in %s:8", text, largest, name)
	}
	model := build(n)
	model.name = name + ":" + strconv.Itoa(n)
	return model, nil
}

// Replay returns the model that gives update k the delay trace[k], and starts
// over when the trace ends.
func Replay(trace []int32) (Model, error) {
	if len(trace) == 0 {
		return Model{}, errors.New("the trace of delays is empty")
	}
	if slices.Min(trace) < 0 || slices.Max(trace) > largest {
		return Model{}, fmt.Errorf("the trace holds a delay outside 0 to %d", largest)
	}
	trace = slices.Clone(trace)
	return Model{name: "replay", max: int(slices.Max(trace)), draw: func(update int64, _ int, _ uint64) int {
		return int(trace[update%int64(len(trace))])
	}}, nil
}

// Active reports whether m is anything but the zero model.
func (m Model) Active() bool { return m.draw != nil }

// Max returns the largest delay that the model gives.
func (m Model) Max() int { return m.max }

// At returns the delay of an update, numbered from 0, made by the given worker.
func (m Model) At(seed uint64, update int64, worker int) int {
	if m.draw == nil || update < 0 {
		return 0
	}
	return m.draw(update, worker, mix.At(seed, uint64(update)))
}

// String returns the text that [Parse] reads, or "replay".
func (m Model) String() string {
	if m.name == "" {
		return "none"
	}
	return m.name
}
