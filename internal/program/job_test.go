package program

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// homeVariable makes a test act as the host of a job, in a process of its own.
const homeVariable = "PDDLVM_TEST_JOB_HOME"

// startChild is a script's line that leaves a child running, and its process id in the program's home.
const startChild = `sleep 60 & echo $! > ../../started; mv ../../started ../../child; `

func shell(t *testing.T, home, script string, timeout time.Duration) *Program {
	p, err := New(Definition{
		Home: home, Command: []string{"sh", "-c", script}, Results: []string{"u"}, Folder: "jobs", Timeout: timeout,
	})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func eventually(holds func() bool) bool {
	for deadline := time.Now().Add(20 * time.Second); time.Now().Before(deadline); time.Sleep(pollInterval) {
		if holds() {
			return true
		}
	}
	return false
}

func childOf(home string) string {
	id, _ := os.ReadFile(filepath.Join(home, "child"))
	return strings.TrimSpace(string(id))
}

func expectChildEnded(t *testing.T, home string) {
	t.Helper()
	ended := func() bool {
		stat, err := os.ReadFile("/proc/" + childOf(home) + "/stat")
		return err != nil || strings.Contains(string(stat), ") Z ")
	}
	if childOf(home) == "" || !eventually(ended) {
		t.Errorf("the child %q did not start, or still runs", childOf(home))
	}
}

func TestATimeoutEndsAGroupThatIgnoresTERM(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	_, err := shell(t, home, `trap "" TERM; `+startChild+"echo 1 > u; wait", time.Second).Run(t.Context(), nil)
	if _, failed := errors.AsType[*Failure](err); !failed || !strings.Contains(err.Error(), "timeout of 1 s") {
		t.Errorf("got %v", err)
	}
	expectChildEnded(t, home)
}

func TestACancelledJobMayCleanUpAndIsNoFailure(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		eventually(func() bool { return childOf(home) != "" })
		cancel()
	}()
	_, err := shell(t, home, `trap "touch ../../cleaned" TERM; `+startChild+"wait", 0).Run(ctx, nil)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	expectChildEnded(t, home)
	if _, err := os.Stat(filepath.Join(home, "cleaned")); err != nil {
		t.Error(err)
	}
	if _, err := os.Stat(filepath.Join(home, "jobs")); err == nil {
		t.Error("the job's folder was kept")
	}
}

func TestChildrenDoNotOutliveAJob(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	if _, err := shell(t, home, startChild+"echo 1 > u", 0).Run(t.Context(), nil); err != nil {
		t.Error(err)
	}
	expectChildEnded(t, home)
}

func asHost(t *testing.T, home string) *exec.Cmd {
	host := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	host.Env = append(os.Environ(), homeVariable+"="+home)
	return host
}

func TestAJobAndItsChildrenDieWithTheHost(t *testing.T) {
	if home := os.Getenv(homeVariable); home != "" {
		_, err := shell(t, home, "sleep 0.2; "+startChild+"wait", 0).Run(t.Context(), nil)
		t.Fatal(err)
	}
	t.Parallel()
	home := t.TempDir()
	host := asHost(t, home)
	if err := host.Start(); err != nil {
		t.Fatal(err)
	}
	eventually(func() bool { return childOf(home) != "" })
	if err := host.Process.Kill(); err != nil {
		t.Fatal(err)
	}
	_ = host.Wait() // reports the kill
	expectChildEnded(t, home)
}

func TestAHostThatIgnoresSIGCHLD(t *testing.T) {
	home := os.Getenv(homeVariable)
	if home == "" {
		if out, err := asHost(t, t.TempDir()).CombinedOutput(); err != nil {
			t.Errorf("%v: %s", err, out)
		}
		return
	}
	signal.Ignore(syscall.SIGCHLD)
	results, err := shell(t, home, "sleep 0.1; echo 7 > u", 0).Run(t.Context(), nil)
	if err != nil || results[0][0] != 7 {
		t.Errorf("got %v, %v", results, err)
	}
	if _, err := shell(t, home, "exit 1", 0).Run(t.Context(), nil); err == nil {
		t.Error("a job that wrote nothing succeeded")
	}
}
