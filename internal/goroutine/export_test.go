package goroutine

import "testing"

var (
	AgreesWithStack = agreesWithStack
	FromStack       = fromStack
)

// StartWith repeats the start-up check as if the fast way were get, until t ends.
func StartWith(t *testing.T, get func() int64) {
	before := fastWorks
	t.Cleanup(func() { fastWorks = before })
	fastWorks = agreesWithStack(get)
}
