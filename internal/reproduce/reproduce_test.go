package reproduce

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
)

func TestEveryExperimentRunsAndRenders(t *testing.T) {
	for k, e := range All() {
		t.Run(e.Name, func(t *testing.T) {
			if e.Title == "" || e.Source == "" || k > 0 && e.Name == All()[k-1].Name {
				t.Errorf("%+v needs a title, a source and a name of its own", e)
			}
			r, err := e.Run(t.Context(), Settings{Quick: true, Seed: 1})
			if err != nil {
				t.Fatal(err)
			}
			if len(r.Findings) == 0 || len(r.Plots)+len(r.Maps)+len(r.Tables) == 0 {
				t.Error("the report needs a finding, and a figure or a table")
			}
			for _, p := range r.Plots {
				for _, s := range p.Series {
					if len(s.X) != len(s.Y) || !slices.ContainsFunc(s.Y, func(y float64) bool { return !math.IsNaN(y) }) {
						t.Errorf("%s: the series %q has %d x for the y %v", p.Title, s.Name, len(s.X), s.Y)
					}
				}
			}
			if err := r.Write(t.TempDir()); err != nil {
				t.Error(err)
			}

			ctx, cancel := context.WithCancel(t.Context())
			cancel()
			if _, err := e.Run(ctx, Settings{Quick: true}); !errors.Is(err, context.Canceled) {
				t.Errorf("after cancelling: %v", err)
			}
		})
	}
}
