package stagger_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stagger-opt/stagger"
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/engine"
)

func TestShortRunsAddUpThroughACheckpoint(t *testing.T) {
	s := newSample()
	for _, c := range []struct {
		loss      stagger.Loss
		algorithm string
	}{{stagger.Logistic, "sdca"}, {stagger.Logistic, "svrg"}, {stagger.Multinomial, "newton"}} {
		options := stagger.Options{
			Loss: c.loss, L2: 0.2, Algorithm: c.algorithm, Engine: engine.Options{MaxEpochs: 5, Tolerance: 1e-11, Workers: 1},
			Checkpoint: filepath.Join(t.TempDir(), "state"), Resume: true,
		}
		runs, epochs := 0, 0.0
		for status := engine.Limit; status != engine.Converged; runs++ {
			result, err := stagger.Fit(t.Context(), s.three, options)
			if err != nil || result.Epochs <= epochs || runs > 100 {
				t.Fatalf("%s, run %d: %+v, error %v", c.algorithm, runs, result, err)
			}
			status, epochs = result.Status, result.Epochs
		}
		if runs < 2 {
			t.Errorf("%s never resumed", c.algorithm)
		}
	}
}

func TestACrossValidationResumes(t *testing.T) {
	var options stagger.CVOptions
	options.Count, options.Algorithm, options.Engine.Tolerance = 4, "arock", 1e-9
	options.L1Ratio, options.Checkpoint = new(0.0), filepath.Join(t.TempDir(), "state")
	first, err := stagger.CrossValidate(t.Context(), newSample().two, options)
	if err != nil {
		t.Fatal(err)
	}
	options.Resume, options.Engine.MaxEpochs = true, 1
	again, err := stagger.CrossValidate(t.Context(), newSample().two, options)
	if err != nil || slices.ContainsFunc(again.Scores, func(s stagger.CVScore) bool { return s.Gap > 1e-7 }) || again.Best != first.Best {
		t.Errorf("got %+v, want %+v, error %v", again, first, err)
	}
	options.Engine.Seed++
	if _, err := stagger.CrossValidate(t.Context(), newSample().two, options); err == nil {
		t.Error("other folds were accepted")
	}
}

const checkpointed = "-1 1:-1 2:1\n0 2:3\n1 1:1\n"

func resuming(t *testing.T, file string) stagger.Options {
	path := filepath.Join(t.TempDir(), "state")
	if err := os.WriteFile(path, []byte(file), 0o600); err != nil {
		t.Fatal(err)
	}
	return stagger.Options{Loss: stagger.Squared, L2: 1, NoIntercept: true, Checkpoint: path, Resume: true}
}

// This file must open in every release. Never write it again.
func TestTheStoredCheckpointOfVersion1(t *testing.T) {
	options := resuming(t, stored(t, "v1.checkpoint"))
	options.Algorithm, options.Engine = "sdca", engine.Options{MaxEpochs: 1, Tolerance: 1e-10}
	// (AᵀA + 3I)w = Aᵀy is [5 −1; −1 13]w = (2, −1).
	if got := flat(fit(t, readText(t, checkpointed, nil), options).Model); math.Abs(got[0]-25.0/64) > 1e-6 || math.Abs(got[1]+3.0/64) > 1e-6 {
		t.Errorf("got %v", got)
	}
}

func TestAnotherRunsCheckpointIsRefusedAndKept(t *testing.T) {
	file, table := stored(t, "v1.checkpoint"), readText(t, checkpointed, nil)
	for _, c := range []struct {
		file   string
		table  *dataset.Table
		change func(*stagger.Options)
		want   string
	}{
		{file, readText(t, strings.Replace(checkpointed, "2:3", "2:4", 1), nil), func(*stagger.Options) {}, "other data"},
		{file, table, func(o *stagger.Options) { o.L2 = 2 }, "other settings"},
		{file, table, func(o *stagger.Options) { o.Weights = []float64{1, 1, 2} }, "other settings"},
		{file, table, func(o *stagger.Options) { o.Lower = []float64{0, 0} }, "other settings"},
		{file[:len(file)-1], table, func(*stagger.Options) {}, "damaged"},
		{checkpointed, table, func(o *stagger.Options) { o.Resume = false }, "not a checkpoint"},
	} {
		options := resuming(t, c.file)
		c.change(&options)
		_, err := stagger.Fit(t.Context(), c.table, options)
		if after, _ := os.ReadFile(options.Checkpoint); err == nil || !strings.Contains(err.Error(), c.want) || string(after) != c.file {
			t.Errorf("got %v, want %q, and the file as it was", err, c.want)
		}
	}
}
