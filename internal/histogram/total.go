package histogram

import (
	"math"
	"math/bits"
	"time"
)

// Total is a sum of durations in 128 bits. A time.Duration holds only 292 years, which
// a thousand waiters add up to in a few months. The zero value is an empty sum.
type Total struct{ high, low uint64 }

// Add adds d, which is not negative.
func (t *Total) Add(d time.Duration) {
	var carry uint64
	t.low, carry = bits.Add64(t.low, uint64(d), 0)
	t.high += carry
}

// Duration returns the sum, or the longest Duration if the sum is more than that.
func (t Total) Duration() time.Duration {
	if t.high > 0 || t.low > math.MaxInt64 {
		return math.MaxInt64
	}
	return time.Duration(t.low)
}

// Seconds returns the sum in seconds.
func (t Total) Seconds() float64 { return (float64(t.high)*(1<<64) + float64(t.low)) / 1e9 }
