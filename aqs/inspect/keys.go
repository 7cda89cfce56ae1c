package inspect

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/collections/collections/internal/watch"
)

// This file has the words for the items of a keyed queue that were taken and not finished.

// maxKeyLength is the most characters of a key that are shown.
const maxKeyLength = 200

// unfinished returns the Detail of a wait on a keyed queue.
func unfinished(items []watch.Item) string {
	if len(items) == 0 {
		return ""
	}
	var parts []string
	for _, item := range items[:min(len(items), maxListed)] {
		parts = append(parts, fmt.Sprintf("key %s for %s", nameOfKey(item.Key), round(item.Age)))
	}
	if more := len(items) - len(parts); more > 0 {
		parts = append(parts, fmt.Sprintf("and %d more", more))
	}
	return "taken and not finished: " + strings.Join(parts, ", ")
}

// nameOfKey does not follow a pointer, because another goroutine may be changing its target.
func nameOfKey(key any) string {
	switch reflect.ValueOf(key).Kind() {
	case reflect.Pointer:
		return fmt.Sprintf("(%T)(%[1]p)", key)
	case reflect.String:
		return fmt.Sprintf("%.*q", maxKeyLength, key)
	}
	return printable(fmt.Sprintf("%.*s", maxKeyLength, fmt.Sprint(key)))
}

func (e explainer) keyedQueue() string {
	return fmt.Sprintf("%s is held up by %s %s. A worker is stuck, or has called neither Done nor Retry. A call waits at %s.",
		e.name, count(len(e.Unfinished), "item"), e.first.Detail, firstLine(e.first.Stack))
}
