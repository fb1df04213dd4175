package reproduce

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stagger-opt/stagger/dataset"
	"github.com/stagger-opt/stagger/engine"
)

func TestOnlyAnExperimentThatReadsDataTakesAFile(t *testing.T) {
	run := func(name, rows string) (summary string, err error) {
		path := filepath.Join(t.TempDir(), "own.svm")
		if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
			t.Fatal(err)
		}
		experiment, err := Lookup(name)
		if err != nil {
			t.Fatal(err)
		}
		found, err := experiment.Run(t.Context(), Settings{Quick: true, Data: path})
		if err != nil {
			return "", err
		}
		return found.Summary, nil
	}
	rows := strings.Repeat("1 1:1 2:1\n-1 2:1 3:1\n1 4:1 7:1\n-1 5:1 6:1\n", 10)
	if summary, err := run("constrained-regression", rows); err != nil || !strings.Contains(summary, "own.svm") {
		t.Errorf("%q, %v", summary, err)
	}
	for _, unfit := range []string{"1 1:1\n", "-1 1:1 2:1\n" + rows} {
		if _, err := run("constrained-regression", unfit); !errors.As(err, new(*dataset.InputError)) {
			t.Errorf("too few rows, or contradictory ones: %v", err)
		}
	}
	if _, err := run("catalyst", rows); !errors.Is(err, engine.ErrOptions) {
		t.Errorf("an experiment without data: %v", err)
	}
}
