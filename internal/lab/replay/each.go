package replay

import "iter"

// All yields each request's file, by number, and that file's size.
func (t *Trace) All() iter.Seq2[int, int64] {
	return func(yield func(int, int64) bool) {
		for _, file := range t.requests {
			if !yield(int(file), t.sizes[file]) {
				return
			}
		}
	}
}
