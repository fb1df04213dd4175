package atomicvec

import "github.com/stagger-opt/stagger/internal/mix"

// Journal remembers a vector's latest updates, so that its views can read the
// vector as it was some updates ago. It is an instrument for studying delay and
// is not lock-free: its views may read at the same time, but a write, Tick or
// Forget needs the journal to itself.
type Journal struct {
	vector *Vector
	depth  int64
	now    int64   // updates completed
	newest []int64 // for each coordinate, the number of its latest entry
	ring   []entry // entry number e is at e modulo the length, a power of two
	next   int64   // the next entry's number; entries are numbered from 1
	oldest int64   // entries before this one are forgotten
}

type entry struct {
	delta    float64
	update   int64
	previous int64 // the coordinate's entry before this one
}

// lag is how far back one view reads.
type lag struct {
	updates     int
	tear        uint64
	least, most int // the extremes of the lags read since the last Rewind
}

// NewJournal returns a journal of v that reaches depth updates back.
func NewJournal(v *Vector, depth int) *Journal {
	return &Journal{
		vector: v, depth: int64(depth),
		newest: make([]int64, v.Len()), ring: make([]entry, 1024), next: 1, oldest: 1,
	}
}

// View returns a new view whose writes are recorded.
func (j *Journal) View() *View { return &View{shared: j.vector, gain: 1, journal: j} }

// Tick ends an update: the writes since the last Tick count as one.
func (j *Journal) Tick() { j.now++ }

// Forget drops the past, so that every read is of the present.
func (j *Journal) Forget() { j.oldest = j.next }

// Rewind makes a journal's view read the vector without its last so many
// updates. If tear is not zero the reads are torn: each coordinate misses its
// own number of updates, from none to that many, drawn with tear as the seed.
// It returns how far apart in age the reads since the previous Rewind were.
func (w *View) Rewind(updates int, tear uint64) (spread int) {
	spread = max(0, w.lag.most-w.lag.least)
	w.lag = lag{updates: updates, tear: tear, least: updates}
	return spread
}

func (j *Journal) at(number int64) *entry { return &j.ring[number&int64(len(j.ring)-1)] }

func (j *Journal) load(i int, l *lag) float64 {
	missed := l.updates
	if l.tear != 0 {
		missed = mix.Below(mix.At(l.tear, uint64(i)), missed+1)
		l.least, l.most = min(l.least, missed), max(l.most, missed)
	}
	value := j.vector.Load(i)
	if missed == 0 {
		return value
	}
	for number := j.newest[i]; number >= j.oldest; {
		e := j.at(number)
		if e.update < j.now-int64(missed) {
			break
		}
		value -= e.delta
		number = e.previous
	}
	return value
}

func (j *Journal) record(i int, delta float64) {
	for j.oldest < j.next && j.at(j.oldest).update < j.now-j.depth {
		j.oldest++
	}
	if j.next-j.oldest == int64(len(j.ring)) {
		wider := make([]entry, 2*len(j.ring))
		for number := j.oldest; number < j.next; number++ {
			wider[number&int64(len(wider)-1)] = *j.at(number)
		}
		j.ring = wider
	}
	*j.at(j.next) = entry{delta: delta, update: j.now, previous: j.newest[i]}
	j.newest[i] = j.next
	j.next++
}
