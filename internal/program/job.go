package program

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/pddlvm/pddlvm/internal/fault"
)

// The files in a job's folder that take what it prints.
const (
	stdoutFile = "stdout.txt"
	stderrFile = "stderr.txt"
)

const (
	// grace lets a job give back a licence or an allocation between SIGTERM and SIGKILL.
	grace        = 2 * time.Second
	pollInterval = 10 * time.Millisecond
)

// job is one run of a command, as a process group of its own.
type job struct {
	words       []string // the first is an absolute path
	environment []string
	folder      string
	timeout     time.Duration // 0 for none
}

// run returns once the job's processes have ended. mishap says how the job went wrong, if it did.
// err says that it could not be started, or that ctx was cancelled.
func (j job) run(ctx context.Context) (mishap string, err error) {
	// The kernel sends Pdeathsig when the thread that started the job ends, so that thread must stay ours.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	command, err := j.start()
	if err != nil {
		return "", err
	}
	group := command.Process.Pid
	defer killOnExit(group)()
	defer endGroup(group)

	exited := make(chan error, 1)
	go func() { exited <- fault.Recovered(command.Wait) }()
	var expired <-chan time.Time
	if j.timeout > 0 {
		expired = time.After(j.timeout)
	}
	select {
	case err := <-exited:
		return describeExit(err), nil
	case <-expired:
		return fmt.Sprintf("was ended at its timeout of %g s", j.timeout.Seconds()), nil
	case <-ctx.Done():
		return "", ctx.Err()
	}
}

func (j job) start() (*exec.Cmd, error) {
	var streams [2]*os.File
	for i, name := range []string{stdoutFile, stderrFile} {
		file, err := os.Create(filepath.Join(j.folder, name))
		if err != nil {
			return nil, fault.File.Errorf("cannot start a job: %w", err)
		}
		defer func() { _ = file.Close() }() // the job has its own descriptors
		streams[i] = file
	}
	// An executable that was just copied is busy while another job, between fork and exec, holds it open.
	for deadline := time.Now().Add(grace); ; time.Sleep(pollInterval) {
		command := &exec.Cmd{
			Path: j.words[0], Args: j.words, Dir: j.folder, Stdout: streams[0], Stderr: streams[1],
			Env:         append(slices.Clip(j.environment), "PWD="+j.folder),
			SysProcAttr: &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL},
		}
		err := command.Start()
		if err == nil {
			return command, nil
		}
		if !errors.Is(err, syscall.ETXTBSY) || time.Now().After(deadline) {
			return nil, fault.Host.Errorf("cannot start the program: %w. If it is a script, its first line "+
				"must be #! and the path of an interpreter, with no carriage return at its end", err)
		}
	}
}

func describeExit(err error) string {
	// A host that ignores SIGCHLD, or reaps every child itself, leaves us no status. The results then decide.
	if err == nil || errors.Is(err, syscall.ECHILD) {
		return ""
	}
	exit, ok := errors.AsType[*exec.ExitError](err)
	if !ok {
		return fmt.Sprintf("could not be waited for: %v", err)
	}
	if status, ok := exit.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return fmt.Sprintf("was ended by the signal %s", unix.SignalName(status.Signal()))
	}
	return fmt.Sprintf("exited with status %d", exit.ExitCode())
}

// endGroup ends whatever is left of a process group.
func endGroup(group int) {
	deadline := time.Now().Add(grace)
	for err := unix.Kill(-group, unix.SIGTERM); err == nil; err = unix.Kill(-group, 0) {
		if time.Now().After(deadline) {
			_ = unix.Kill(-group, unix.SIGKILL) // fails only if the last of them has just ended
			return
		}
		time.Sleep(pollInterval)
	}
}

// killOnExit has the kernel kill a whole group if our process dies, whereas Pdeathsig reaches only its leader.
// We hold both ends of a pipe, each set to signal the group when the other is closed. Where that cannot be
// arranged, Pdeathsig remains. The result closes the pipe.
func killOnExit(group int) (release func()) {
	var ends [2]int
	if unix.Pipe2(ends[:], unix.O_CLOEXEC) != nil {
		return func() {}
	}
	for _, end := range ends {
		_, _ = unix.FcntlInt(uintptr(end), unix.F_SETOWN, -group)
		_, _ = unix.FcntlInt(uintptr(end), unix.F_SETSIG, int(unix.SIGKILL))
		_, _ = unix.FcntlInt(uintptr(end), unix.F_SETFL, unix.O_ASYNC)
	}
	return func() {
		_ = unix.Close(ends[0])
		_ = unix.Close(ends[1])
	}
}

// lastLine quotes the end of stderr in a sentence, or failing that of stdout, where many solvers complain.
func (j job) lastLine() string {
	for _, name := range []string{stderrFile, stdoutFile} {
		text := strings.TrimSpace(tail(filepath.Join(j.folder, name)))
		if line := text[strings.LastIndexAny(text, "\r\n")+1:]; line != "" {
			return fmt.Sprintf("The last line of its %s is %.300q. ", name, strings.TrimSpace(line))
		}
	}
	return ""
}

// tail returns the end of a file, or as much of it as can be read.
func tail(path string) string {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer func() { _ = file.Close() }()
	end := make([]byte, 1<<12)
	count, _ := file.ReadAt(end, max(info.Size()-int64(len(end)), 0))
	return string(end[:count])
}
