package failure

import (
	"log"
	"runtime"
)

// Unread is shared by the values that hold one failure. It logs the failure if they are all
// collected before anybody has read it. A nil *Unread stands for no failure.
type Unread struct {
	cleanup runtime.Cleanup
	parts   [2]*Unread // set in place of cleanup if it stands for several failures
}

// NewUnread returns an Unread that logs message. It takes only text, because an error might
// refer to what holds it, and so keep that from being collected.
func NewUnread(message string) *Unread {
	u := new(Unread)
	u.cleanup = runtime.AddCleanup(u, func(message string) { log.Print(message) }, message)
	return u
}

// And returns an Unread that stands for the failures of both u and other.
func (u *Unread) And(other *Unread) *Unread {
	switch {
	case u == nil:
		return other
	case other == nil || u == other:
		return u
	}
	return &Unread{parts: [2]*Unread{u, other}}
}

// Dismiss says that the failure has been read.
func (u *Unread) Dismiss() {
	if u == nil {
		return
	}
	for ; u.parts[0] != nil; u = u.parts[0] {
		u.parts[1].Dismiss()
	}
	u.cleanup.Stop()
	runtime.KeepAlive(u)
}
