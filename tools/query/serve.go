package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/signal"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/pddlvm/pddlvm/core/model"
	"github.com/pddlvm/pddlvm/internal/cli"
	"github.com/pddlvm/pddlvm/internal/kernel"
	"github.com/pddlvm/pddlvm/internal/umbridge"
)

// serve answers until it is interrupted, and then finishes the requests that have begun.
func serve(_ io.Writer, m *model.Model, _ string) error {
	const longestTimeout, grace = 86400, 5 * time.Second
	switch {
	case *output != "":
		return cli.Misuse("serve has no --output")
	case *host == "":
		return cli.Misuse("--host needs an address, such as 0.0.0.0 for every one of this machine")
	case !(*timeout > 0 && *timeout <= longestTimeout):
		return cli.Misuse("--timeout must be more than 0 seconds, and at most %d", longestTimeout)
	}
	view, err := chosenView(m)
	if err != nil {
		return err
	}
	ended, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	listener, err := net.Listen("tcp", net.JoinHostPort(*host, strconv.Itoa(int(*port))))
	if err != nil {
		return fmt.Errorf("cannot serve: %w. Choose another --port or --host", err)
	}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		cli.Warn("UM-Bridge has no password and no encryption, so anyone who reaches this address can query the model")
	}
	fmt.Printf("Serving the model \"forward\" by UM-Bridge at http://%s\n", listener.Addr())

	server := umbridge.NewServer(bridged(view), time.Duration(*timeout*float64(time.Second)))
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ended.Done():
	}
	last, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	_ = server.Shutdown(last) // what has not ended by then is cut off
	return nil
}

// bridged warns of the first case with each status, for which the protocol has no place.
func bridged(m *model.Model) umbridge.Model {
	var seen sync.Map
	evaluate := func(p []float64) ([][]float64, error) {
		answer := model.NewAnswer(1, m.Dofs())
		err := m.Forward(kernel.Vector(p), answer)
		status := answer.Status[0]
		if _, before := seen.LoadOrStore(status, true); !before && status != model.OK {
			cli.Warn(fmt.Sprintf("A case has the status %q. Later ones are not reported", status))
		}
		return [][]float64{answer.Mean.Data, answer.Std.Data}, err
	}
	return umbridge.Model{
		Name: "forward", InputSize: m.Space.Width(), OutputSizes: []int{m.Dofs(), m.Dofs()},
		Evaluate: evaluate, Gradient: m.Gradient, ApplyJacobian: m.Directional,
	}
}
