// Command health says what GitOps tools make of resources.
//
// It reads resources as JSON from standard input. For each it prints the verdict of kstatus, which
// Flux uses, and that of the Lua script in its argument, run by the interpreter that Argo CD uses.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	lua "github.com/yuin/gopher-lua"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/cli-utils/pkg/kstatus/status"
)

func main() {
	if len(os.Args) != 2 {
		log.Fatal("usage: health SCRIPT < RESOURCES")
	}
	input := json.NewDecoder(os.Stdin)
	for {
		var resource unstructured.Unstructured
		if err := input.Decode(&resource); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		result, err := status.Compute(&resource)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(result.Status, byScript(os.Args[1], resource.Object))
	}
}

func byScript(script string, resource map[string]any) string {
	// Argo CD also runs a script without most of Lua's libraries.
	state := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer state.Close()
	lua.OpenBase(state)
	state.SetGlobal("obj", toLua(state, resource))
	if err := state.DoString(script); err != nil {
		log.Fatal(err)
	}
	return state.GetField(state.Get(-1), "status").String()
}

func toLua(state *lua.LState, value any) lua.LValue {
	switch value := value.(type) {
	case string:
		return lua.LString(value)
	case bool:
		return lua.LBool(value)
	case int64:
		return lua.LNumber(value)
	case []any:
		table := state.NewTable()
		for _, item := range value {
			table.Append(toLua(state, item))
		}
		return table
	case map[string]any:
		table := state.NewTable()
		for name, field := range value {
			table.RawSetString(name, toLua(state, field))
		}
		return table
	}
	return lua.LNil
}
