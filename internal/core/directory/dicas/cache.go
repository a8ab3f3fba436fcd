package dicas

import "time"

const (
	// Fresh is how long after the keeper gave an answer it may be given again.
	Fresh = time.Minute
	// MaxAnswers is the most that a Cache holds.
	MaxAnswers = 512
)

// A Cache holds keepers' answers while they are fresh. Use does not keep an answer
// fresh, so it drops the oldest and not the least used. The zero value is empty.
// It is not safe for concurrent use.
type Cache[Key comparable, Answer any] struct {
	answers map[Key]dated[Answer]
}

type dated[Answer any] struct {
	answer Answer
	given  time.Time
}

// Get returns a fresh answer and its age.
func (c *Cache[Key, Answer]) Get(key Key, now time.Time) (_ Answer, age time.Duration, ok bool) {
	a, ok := c.answers[key]
	age = now.Sub(a.given)
	return a.answer, age, ok && age < Fresh
}

// Put keeps an answer, in place of the oldest if there is no room. It is as old as
// when the keeper gave it, so passing it from cache to cache does not renew it.
func (c *Cache[Key, Answer]) Put(key Key, answer Answer, age time.Duration, now time.Time) {
	if c.answers == nil {
		c.answers = map[Key]dated[Answer]{}
	}
	c.answers[key] = dated[Answer]{answer, now.Add(-age)}
	if len(c.answers) > MaxAnswers {
		for other, a := range c.answers {
			if a.given.Before(c.answers[key].given) {
				key = other
			}
		}
		c.Forget(key)
	}
}

// Forget drops an answer.
func (c *Cache[Key, Answer]) Forget(key Key) { delete(c.answers, key) }
