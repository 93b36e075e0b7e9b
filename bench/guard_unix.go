//go:build unix

package bench

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
)

const shell = "/bin/sh"

// guardScript keeps the latest line of its input, which lists the running
// children, and ends them when the input ends. It is a shell, so that a kill by
// the harness's name spares it. It ends the groups itself, since the harness's
// file, which it then runs for the rest of the sessions, may have gone.
const guardScript = `while read -r line; do live=$line; done
[ -n "$live" ] || exit 0
for pid in $live; do kill -s KILL -- "-$pid"; done
exec "$0" ` + childFlag + " " + killRole + ` $live`

// guard is a process that ends the solvers if the harness is killed. A nil guard does nothing.
type guard struct {
	cmd  *exec.Cmd
	list io.WriteCloser

	mu   sync.Mutex
	live []string
}

// startGuard returns nil on a system that has no shell, and so no solver behind a script either.
func startGuard(self string) (*guard, error) {
	if _, err := os.Stat(shell); err != nil {
		return nil, nil
	}
	g := &guard{cmd: exec.Command(shell, "-c", guardScript, self)}
	g.cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true} // out of reach of signals to the harness's group
	var err error
	if g.list, err = g.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	return g, g.cmd.Start()
}

// start starts a child, for which the guard answers until forget is called. A
// script waits until the guard knows of it, since it starts other processes at
// once. Any other program is spared the time of that, which would count as its own.
func (g *guard) start(cmd *exec.Cmd) (forget func(), err error) {
	if g == nil {
		return func() {}, cmd.Start()
	}
	var gate io.WriteCloser
	if isScript(cmd.Path) {
		cmd.Path, cmd.Args = shell, append([]string{shell, "-c", `read -r go && exec "$@" </dev/null`, shell}, cmd.Args...)
		if gate, err = cmd.StdinPipe(); err != nil { // waiting for cmd closes it
			return nil, err
		}
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	pid := strconv.Itoa(cmd.Process.Pid)
	g.update(func() { g.live = append(g.live, pid) })
	if gate != nil {
		_, _ = fmt.Fprintln(gate) // a child that has died is seen by waiting for it
	}
	return func() {
		g.update(func() { g.live = slices.DeleteFunc(g.live, func(other string) bool { return other == pid }) })
	}, nil
}

func isScript(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer func() { _ = file.Close() }() // only read
	var magic [2]byte
	_, err = io.ReadFull(file, magic[:])
	return err == nil && string(magic[:]) == "#!"
}

func (g *guard) update(change func()) {
	g.mu.Lock()
	defer g.mu.Unlock()
	change()
	_, _ = fmt.Fprintln(g.list, strings.Join(g.live, " ")) // a sweep can go on without its guard
}

func (g *guard) close() {
	if g != nil {
		_ = errors.Join(g.list.Close(), g.cmd.Wait()) // it has nothing left to do
	}
}

// serveKill ends the sessions of the given children.
func serveKill(pids []string) {
	for _, text := range pids {
		if pid, err := strconv.Atoi(text); err == nil && pid > 1 {
			killSession(pid)
		}
	}
}
