package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
)

// openEventFile opens path for appending. If that is an ordinary file, and not a
// pipe or a terminal, each Write returns only when the data is on the disk.
func openEventFile(path string) (io.WriteCloser, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE|os.O_SYNC, 0o600)
	if err != nil {
		return nil, err
	}
	if err := prepare(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// prepare makes an ordinary file ready for its first event.
func prepare(file *os.File) error {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return err
	}
	if info.Size() == 0 {
		return syncName(file.Name())
	}
	return endLastLine(file, info.Size())
}

// syncFolder is a variable so that a test can see the call, which leaves no other trace.
var syncFolder = (*os.File).Sync

// syncName puts the name of a new file on the disk. The name is part of the folder, so
// syncing the file alone would let a power cut take the whole file away.
func syncName(path string) error {
	if runtime.GOOS == "windows" { // it cannot sync a folder that is open for reading
		return nil
	}
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return fmt.Errorf("syncing the folder of %s: %w", path, err)
	}
	return errors.Join(syncFolder(folder), folder.Close())
}

// endLastLine adds a newline if an earlier run stopped in the middle of a line,
// which would otherwise spoil the first event of this one.
func endLastLine(file *os.File, size int64) error {
	reader, err := os.Open(file.Name())
	if err != nil {
		return err
	}
	var last [1]byte
	if _, err = reader.ReadAt(last[:], size-1); err == nil && last[0] != '\n' {
		_, err = file.WriteString("\n")
	}
	return errors.Join(err, reader.Close())
}
