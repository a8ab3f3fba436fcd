//go:build arm.7 && !purego

package fastsha

const haveKernel = true
