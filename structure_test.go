package stagger_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stagger-opt/stagger"
	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/engine"
)

func TestStructureAppliesToEveryClassAndBindsTheCheckpoint(t *testing.T) {
	rows := strings.Repeat("1 1:1 4:0.1\n2 2:1 4:-0.1\n3 3:1 5:0.1\n", 5)
	table, err := dataset.Read(t.Context(), strings.NewReader(rows), "rows", dataset.ReadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	options := stagger.Options{
		Loss: stagger.Logistic, Checkpoint: filepath.Join(t.TempDir(), "state"), Resume: true,
		Structure: stagger.Structure{Groups: [][]int{{0, 1, 2}, {3, 4}}, GroupPenalty: 0.05},
	}
	result, err := stagger.Fit(t.Context(), table, options)
	if err != nil || result.Status != engine.Converged || result.Model.NonZeros() != 3 {
		t.Fatalf("%+v, %v", result, err)
	}
	options.Structure.Fused = 1
	if _, err := stagger.Fit(t.Context(), table, options); err == nil || !strings.Contains(err.Error(), "other settings") {
		t.Errorf("resuming under another structure: %v", err)
	}
}
