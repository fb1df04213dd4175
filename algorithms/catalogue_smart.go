package algorithms

func smartEntries() []Entry { return nil }
