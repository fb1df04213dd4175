package algorithms

func adaptiveEntries() []Entry { return nil }
