//go:build !(mips || mipsle || arm.7) || purego

package fastsha

const haveKernel = false

func compress(*state, []byte) { panic("fastsha: this processor has no kernel") }
