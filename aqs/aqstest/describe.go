package aqstest

import (
	"cmp"
	"fmt"
	"os"
	"path"
	"runtime"
	"slices"
	"strings"
)

func (e *event) who() string {
	if e.member == nil {
		return "--"
	}
	return fmt.Sprint("g", e.member.number)
}

// describe returns the columns of a step: who, where, what, and the user's source line.
func describe(e *event) string {
	frames := e.stack.frames()
	call := callName(frames)
	what := call
	switch e.kind {
	case clockMoved:
		return "--\t\tthe clock moves by " + e.text + "\t"
	case canceled:
		what = "this context is cancelled"
	case starting:
		what = "starts"
	case nextTask:
		what = "starts a task"
	case returning:
		what = "returns from " + call
	case woken:
		what = "wakes in " + cmp.Or(call, "the library")
	}
	user := userFrames(frames)
	if len(user) == 0 {
		return fmt.Sprintf("%s\t\t%s\t", e.who(), what)
	}
	return fmt.Sprintf("%s\t%s\t%s\t%s", e.who(), position(user[0]), what, sourceLine(user[0]))
}

// callName names the function that the user's innermost frame has called, such as
// "Mutex.Lock". It returns "" if there is no such frame, or it has called nothing.
func callName(frames []runtime.Frame) string {
	end := slices.IndexFunc(frames, func(f runtime.Frame) bool { return roleOf(f) == users })
	for end > 0 && (strings.HasPrefix(frames[end-1].Function, "runtime.") || frames[end-1].Function == "panic") {
		end-- // it runs a deferred call, or a channel operation
	}
	if end <= 0 {
		return ""
	}
	f := frames[end-1]
	name := strings.NewReplacer("[...]", "", "(*", "", ")", "").Replace(f.Function)
	parts := strings.Split(path.Base(name), ".")
	switch last := parts[len(parts)-1]; {
	case roleOf(f) == standard || len(parts) == 2:
		return strings.Join(parts, ".")
	case strings.HasPrefix(last, "func") || last[0] <= '9':
		return "the loop" // an iterator of the library's
	case parts[1][0] >= 'a': // a method of an embedded type
		return path.Base(path.Dir(f.File)) + "." + last
	}
	return strings.Join(parts[1:], ".")
}

func position(f runtime.Frame) string { return fmt.Sprintf("%s:%d", path.Base(f.File), f.Line) }

// sourceLine returns the text of a frame's line, or "" if its file cannot be found. After a build
// with -trimpath, only the test's own files can be: they are in the working directory.
func sourceLine(f runtime.Frame) string {
	const width = 70
	source, err := os.ReadFile(f.File)
	if dir, _ := os.Getwd(); err != nil && (strings.HasSuffix(f.File, "_test.go") || strings.HasSuffix(dir, path.Base(path.Dir(f.File)))) {
		source, _ = os.ReadFile(path.Base(f.File))
	}
	lines := strings.Split(string(source), "\n")
	if f.Line < 1 || f.Line > len(lines) {
		return ""
	}
	text := []rune(strings.Join(strings.Fields(lines[f.Line-1]), " "))
	if len(text) > width {
		return string(text[:width]) + "..."
	}
	return string(text)
}
