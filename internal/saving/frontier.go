package saving

type step struct {
	router, source int32
	distance       float32
}

// A frontier is a binary heap. Package container/heap would allocate for every
// step, and this is the simulator's inner loop.
type frontier []step

func (f *frontier) push(s step) {
	h := append(*f, s)
	for i := len(h) - 1; i > 0 && h[i].distance < h[(i-1)/2].distance; i = (i - 1) / 2 {
		h[i], h[(i-1)/2] = h[(i-1)/2], h[i]
	}
	*f = h
}

func (f *frontier) pop() step {
	h := *f
	top := h[0]
	h[0], h = h[len(h)-1], h[:len(h)-1]
	for i, child := 0, 1; child < len(h); i, child = child, 2*child+1 {
		if child+1 < len(h) && h[child+1].distance < h[child].distance {
			child++
		}
		if h[i].distance <= h[child].distance {
			break
		}
		h[i], h[child] = h[child], h[i]
	}
	*f = h
	return top
}
