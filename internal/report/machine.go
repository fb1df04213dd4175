package report

import (
	"fmt"
	"os"
	"runtime"
	"strings"
)

// Machine is where a run took place.
type Machine struct {
	CPU string `json:"cpu"`
	// Cores is how many threads could run at once: the least of the logical CPUs and GOMAXPROCS.
	Cores  int    `json:"cores"`
	System string `json:"system"`
	Go     string `json:"go"`
}

// ThisMachine describes the present machine. The CPU's name is known only on Linux.
func ThisMachine() Machine {
	m := Machine{
		CPU: "unknown CPU", Cores: min(runtime.NumCPU(), runtime.GOMAXPROCS(0)),
		System: runtime.GOOS + "/" + runtime.GOARCH, Go: runtime.Version(),
	}
	info, _ := os.ReadFile("/proc/cpuinfo")
	for line := range strings.Lines(string(info)) {
		if key, name, ok := strings.Cut(line, ":"); ok && strings.TrimSpace(key) == "model name" {
			m.CPU = strings.TrimSpace(name)
			break
		}
	}
	return m
}

func (m Machine) String() string {
	cores := fmt.Sprintf("%d cores", m.Cores)
	if m.Cores == 1 {
		cores = "1 core"
	}
	return strings.Join([]string{m.CPU, cores, m.System, m.Go}, ", ")
}
