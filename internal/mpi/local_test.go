package mpi_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stagger-opt/stagger/internal/mpi"
)

func TestLocalSumsAndGathers(t *testing.T) {
	for _, err := range mpi.Local(3, func(comm mpi.Communicator) error {
		for round := range 100 {
			values := []float64{float64(comm.Rank()), float64(round)}
			if err := comm.Sum(values); err != nil || !slices.Equal(values, []float64{3, float64(3 * round)}) {
				return fmt.Errorf("round %d gave %v: %w", round, values, err)
			}
		}
		all, err := comm.Gather([]byte("abc")[:comm.Rank()])
		if got := fmt.Sprintf("%q", all); got != `["" "a" "ab"]` {
			return fmt.Errorf("gathered %s", got)
		}
		return err
	}) {
		if err != nil {
			t.Error(err)
		}
	}
}

func TestLocalReportsWhatWouldHang(t *testing.T) {
	for name, body := range map[string]func(mpi.Communicator) error{
		"a rank leaves": func(comm mpi.Communicator) error {
			if comm.Rank() == 1 {
				return nil
			}
			return comm.Sum(nil)
		},
		"the lengths differ": func(comm mpi.Communicator) error { return comm.Sum(make([]float64, comm.Rank())) },
	} {
		if mpi.Local(2, body)[0] == nil {
			t.Errorf("%s, and rank 0 noticed nothing", name)
		}
	}
}
