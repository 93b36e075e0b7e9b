//go:build linux || darwin

package clib

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"golang.org/x/sys/unix"
)

// The descriptors that the library passes. Standard input is the lifeline.
const (
	socketFD = 3
	memoryFD = 4
)

// Process serves the library that has started this process, and returns when it has gone.
func Process() error {
	if _, err := unix.GetsockoptInt(socketFD, unix.SOL_SOCKET, unix.SO_TYPE); err != nil {
		return errors.New(Flag + " is how libsqppen starts this command, and has no other use")
	}
	closeInherited()
	go func() {
		// The host may end in the middle of a long factorisation, when nothing reads the socket.
		_, _ = os.Stdin.Read(make([]byte, 1))
		os.Exit(0)
	}()
	var m mapping
	err := serve(os.NewFile(socketFD, "socket"), m.update)
	if errors.Is(err, unix.EPIPE) || errors.Is(err, unix.ECONNRESET) {
		return nil
	}
	return err
}

// closeInherited closes whatever else the host had open. A pipe or a port would otherwise stay open after the
// host has closed it. Go's own descriptors are those that close on exec.
func closeInherited() {
	entries, _ := os.ReadDir("/dev/fd") // where there is no list, they stay open
	for _, entry := range entries {
		fd, _ := strconv.Atoi(entry.Name())
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); fd > memoryFD && err == nil && flags&unix.FD_CLOEXEC == 0 {
			_ = unix.Close(fd) // nothing was written to it
		}
	}
}

// A mapping is the shared memory.
type mapping []byte

// update maps the memory anew if the host has enlarged it.
func (m *mapping) update() ([]byte, error) {
	var info unix.Stat_t
	err := unix.Fstat(memoryFD, &info)
	if err == nil && int(info.Size) != len(*m) {
		_ = unix.Munmap(*m) // it fails only if nothing is mapped yet
		*m, err = unix.Mmap(memoryFD, 0, int(info.Size), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot map the shared memory: %w", err)
	}
	return *m, nil
}
