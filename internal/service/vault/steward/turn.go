package steward

import "time"

// TurnFor is how long a writer keeps its turn without asking again.
const TurnFor = 15 * time.Second

// A Turn lets the writers of one file go one at a time. Each names itself by a random
// number.
type Turn struct {
	writer uint64
	until  time.Time
}

// Take gives the turn to a writer, or prolongs it, unless another has it.
func (t *Turn) Take(writer uint64, now time.Time) bool {
	if t.writer != writer && now.Before(t.until) {
		return false
	}
	t.writer, t.until = writer, now.Add(TurnFor)
	return true
}

// End frees the turn, if the writer has it.
func (t *Turn) End(writer uint64) {
	if t.writer == writer {
		*t = Turn{}
	}
}
