// Package goroutine tells a goroutine its own id, the number in its stack trace,
// and lists the ids of the others.
//
// The fast way reads the id out of the runtime's g struct, at an offset that
// moves between Go releases. It is checked at start-up against the slow way,
// which parses a stack trace and takes over if the two disagree.
package goroutine

import (
	"bytes"
	"fmt"
	"runtime"
	"strconv"

	"github.com/petermattis/goid"
)

var fastWorks = agreesWithStack(goid.Get)

// ID returns the calling goroutine's id. Ids are positive, and no two live goroutines share
// one. A go statement always gets a new id. A callback from C runs on a goroutine that the
// runtime keeps for that purpose, so it can get the id of an earlier callback, even one
// from another thread.
func ID() int64 { return either(goid.Get, fromStack) }

// either takes the two ways as arguments because the inliner charges little for
// calling one. With two direct calls, ID would be too large to inline.
func either(fast, slow func() int64) int64 {
	if fastWorks {
		return fast()
	}
	return slow()
}

// agreesWithStack checks get on several goroutines, because a wrong offset can
// happen to hold the right number on one.
func agreesWithStack(get func() int64) bool {
	const others = 2
	agreed := make(chan bool, others)
	for range others {
		go func() { agreed <- get() == fromStack() }()
	}
	ok := get() == fromStack()
	for range others {
		ok = <-agreed && ok
	}
	return ok
}

// fromStack reads the id from the caller's stack trace.
func fromStack() int64 {
	var buf [64]byte
	line := buf[:runtime.Stack(buf[:], false)]
	id, ok := parseHeader(line)
	if !ok {
		panic(fmt.Errorf("aqs: no goroutine id in the stack trace %q", line))
	}
	return id
}

// parseHeader returns the id in the first line of a trace, such as
// "goroutine 18 [running]:". It reports false for any other line.
func parseHeader(line []byte) (id int64, ok bool) {
	rest, ok := bytes.CutPrefix(line, []byte("goroutine "))
	if !ok {
		return 0, false
	}
	digits, _, _ := bytes.Cut(rest, []byte(" "))
	id, err := strconv.ParseInt(string(digits), 10, 64)
	return id, err == nil
}
