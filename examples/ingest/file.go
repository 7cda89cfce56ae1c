package main

import (
	"errors"
	"io"
	"os"
)

// openEventFile opens path for appending. If that is an ordinary file, and not a
// pipe or a terminal, each Write returns only when the data is on the disk.
func openEventFile(path string) (io.WriteCloser, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE|os.O_SYNC, 0o600)
	if err != nil {
		return nil, err
	}
	if err := endLastLine(file); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// endLastLine adds a newline if an earlier run stopped in the middle of a line,
// which would otherwise spoil the first event of this one.
func endLastLine(file *os.File) error {
	info, err := file.Stat()
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return err
	}
	reader, err := os.Open(file.Name())
	if err != nil {
		return err
	}
	var last [1]byte
	if _, err = reader.ReadAt(last[:], info.Size()-1); err == nil && last[0] != '\n' {
		_, err = file.WriteString("\n")
	}
	return errors.Join(err, reader.Close())
}
