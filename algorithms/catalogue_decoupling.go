package algorithms

func decouplingEntries() []Entry { return nil }
