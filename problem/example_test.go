package problem_test

import (
	"fmt"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/problem"
)

// A problem scores any point, wherever it came from.
func Example() {
	// Matching pennies, in which each player should toss a fair coin.
	payoff, err := dataset.FromEntries(2, 2, []dataset.Entry{
		{Row: 0, Column: 0, Value: 1}, {Row: 0, Column: 1, Value: -1},
		{Row: 1, Column: 0, Value: -1}, {Row: 1, Column: 1, Value: 1},
	})
	if err != nil {
		fmt.Println(err)
		return
	}
	game := &problem.Game{Payoff: payoff}
	for _, strategies := range [][]float64{{1, 0, 1, 0}, {0.5, 0.5, 0.5, 0.5}} {
		certificate, err := game.Certify(strategies, nil, 1)
		fmt.Printf("%v: gap %.2f, error %v\n", strategies, certificate.Gap, err)
	}
	// Output:
	// [1 0 1 0]: gap 1.00, error <nil>
	// [0.5 0.5 0.5 0.5]: gap 0.00, error <nil>
}
