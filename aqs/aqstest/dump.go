package aqstest

import (
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// This file reads the runtime's stack traces, which are the only place where Go says which
// bubble a goroutine is in, who started it, and what it is blocked on.

// identity is what never changes about a goroutine.
type identity struct {
	id, parent int64
	bubble     int64         // zero outside all bubbles
	creator    runtime.Frame // its go statement
}

// A dumped is one goroutine of a stack dump.
type dumped struct {
	identity
	state  string // such as "chan receive (durable)"
	frames []runtime.Frame
}

func stackText(all bool, size int) string {
	for ; ; size *= 4 {
		buffer := make([]byte, size)
		if n := runtime.Stack(buffer, all); n < size {
			return string(buffer[:n])
		}
	}
}

func identifySelf() identity { return parseGoroutine(stackText(false, 4<<10)).identity }

// dumpBubble returns the goroutines of a bubble. It stops the program for a moment.
func dumpBubble(bubble int64) (goroutines []dumped) {
	for text := range strings.SplitSeq(stackText(true, (runtime.NumGoroutine()+4)<<11), "\n\n") {
		if header, _, _ := strings.Cut(text, "\n"); numberAfter(header, bubbleMark) == bubble {
			goroutines = append(goroutines, parseGoroutine(text))
		}
	}
	return goroutines
}

const bubbleMark = ", synctest bubble "

// parseGoroutine reads a trace of this form:
//
//	goroutine 9 [chan receive (durable), synctest bubble 2]:
//	example.com/p.f(0x1)
//		/src/p/p.go:12 +0x1d
//	created by example.com/p.g in goroutine 8
//		/src/p/p.go:20 +0x3a
func parseGoroutine(text string) (g dumped) {
	header, text, _ := strings.Cut(text, "\n")
	g.id, g.bubble = numberAfter(header, "goroutine "), numberAfter(header, bubbleMark)
	_, state, _ := strings.Cut(header, "[")
	g.state = state[:strings.IndexAny(state+",", ",]")]

	function := ""
	for line := range strings.SplitSeq(text, "\n") {
		place, isPlace := strings.CutPrefix(line, "\t")
		if !isPlace {
			function = line
			continue
		}
		colon := max(strings.LastIndexByte(place, ':'), 0)
		f := runtime.Frame{File: place[:colon], Line: int(numberAfter(place[colon:], ":"))}
		if creator, ok := strings.CutPrefix(function, "created by "); ok {
			f.Function, _, _ = strings.Cut(creator, " ")
			g.creator, g.parent = f, numberAfter(creator, " in goroutine ")
			break
		}
		f.Function = function[:max(strings.LastIndexByte(function, '('), 0)]
		g.frames = append(g.frames, f)
	}
	return g
}

// numberAfter returns the number that follows mark in text, or zero.
func numberAfter(text, mark string) int64 {
	_, rest, _ := strings.Cut(text, mark)
	digits := rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789"))]
	n, _ := strconv.ParseInt(digits, 10, 64) // zero if there are no digits
	return n
}

// isDurable reports whether g is blocked in a way that lets its bubble become idle.
func (g dumped) isDurable() bool { return strings.Contains(g.state, "(durable)") }

// isLockedOut reports whether g waits for another goroutine, but not durably: for a lock
// of package sync, or on a channel from outside its bubble. The library's own guards do not
// count, since their holders never pause.
func (g dumped) isLockedOut() bool {
	caller := slices.IndexFunc(g.frames, func(f runtime.Frame) bool { return roleOf(f) != standard })
	if g.isDurable() || caller >= 0 && roleOf(g.frames[caller]) != users && strings.HasPrefix(g.state, "sync.") {
		return false
	}
	return slices.ContainsFunc([]string{"sync.", "chan ", "select"}, func(prefix string) bool {
		return strings.HasPrefix(g.state, prefix)
	})
}

// isMachinery reports whether g is one of the goroutines that every run has besides the test's.
func (g dumped) isMachinery() bool {
	return slices.ContainsFunc(g.frames, func(f runtime.Frame) bool {
		return strings.HasPrefix(f.Function, "testing/synctest.Test") ||
			path.Dir(f.File) == ownDir && slices.Contains([]string{"control", "watchIdleness", "relayStalls"}, lastName(f.Function))
	})
}

// framesOfPanic cuts a trace that was taken during a panic down to the frames that led to it.
func framesOfPanic(trace []byte) string {
	frames := parseGoroutine(string(trace)).frames
	frames = frames[slices.IndexFunc(frames, func(f runtime.Frame) bool { return f.Function == "panic" })+1:]
	var b strings.Builder
	for _, f := range frames {
		if roleOf(f) != standard && (path.Dir(f.File) != ownDir || roleOf(f) == users) {
			b.WriteString("  " + path.Base(f.Function) + " at " + position(f) + "\n")
		}
	}
	return b.String()
}
