package dataset

import "github.com/stagger-opt/stagger/internal/shard"

func init() {
	shard.Widen = func(matrix any, columns int, places []int32) {
		s := matrix.(*Sparse)
		s.columns = columns
		for k, j := range s.index {
			s.index[k] = places[j]
		}
	}
}
