package radio

import "time"

// A Transmission is a frame that has been on the air, whoever heard it.
type Transmission struct {
	From    int
	To      int           // A router, Group or Nobody.
	Data    []byte        // Ethernet. Copy it to keep it.
	Airtime time.Duration // Of all its attempts.
}

// Watch has fn see each transmission once, in place of any function given
// before. A Rule cannot account for airtime, since it sees only what is heard.
// As with a Rule, fn runs with the channel locked.
func (c *Channel) Watch(fn func(Transmission)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watcher = fn
}
