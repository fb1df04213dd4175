//go:build !mpi

package main

import (
	"strings"
	"testing"
)

func TestDistributedSaysHowToGetMPI(t *testing.T) {
	if got := execute(t, "", "train", "rows.svm", "--distributed"); got.status != 2 || !strings.Contains(got.stderr, "-tags mpi") {
		t.Errorf("%+v", got)
	}
}
