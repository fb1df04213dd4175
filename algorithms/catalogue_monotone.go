package algorithms

func monotoneEntries() []Entry { return nil }
