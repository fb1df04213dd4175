package algorithms

func primalDualEntries() []Entry { return nil }
