package main

import (
	"os"
	"path/filepath"
	"strings"
)

// standardInput is the path that sha256sum gives to standard input.
const standardInput = "-"

// file is something to read, or a path that could not be looked into.
type file struct {
	path   string
	stream bool // it is no regular file, so reading uses up its content
	err    error
}

// walk calls visit for each root that is no folder, and for each regular file inside
// the others, until visit fails. It returns that failure.
func walk(roots []string, visit func(file) error) error {
	for _, root := range roots {
		if err := walkRoot(root, visit); err != nil {
			return err
		}
	}
	return nil
}

func walkRoot(root string, visit func(file) error) error {
	if root == standardInput {
		return visit(file{path: root, stream: true})
	}
	info, err := os.Stat(root)
	if err != nil || !info.IsDir() {
		return visit(file{path: root, stream: err == nil && !info.Mode().IsRegular(), err: err})
	}
	// Cleaning removes "link/..", which is not the folder that the link is in.
	if clean, err := os.Stat(filepath.Clean(root)); err == nil && os.SameFile(info, clean) {
		root = filepath.Clean(root)
	}
	return walkFolder(root, visit)
}

func walkFolder(folder string, visit func(file) error) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		if err := visit(file{err: err}); err != nil {
			return err
		}
	}
	for _, entry := range entries {
		var err error
		if path := join(folder, entry.Name()); entry.IsDir() {
			err = walkFolder(path, visit)
		} else if entry.Type().IsRegular() {
			err = visit(file{path: path})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// join is filepath.Join that cleans nothing, and never returns standardInput.
func join(folder, name string) string {
	const separator = string(filepath.Separator)
	if folder == "." && name != standardInput {
		return name
	}
	return strings.TrimSuffix(folder, separator) + separator + name
}
