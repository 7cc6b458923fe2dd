//go:build !unix

package program

func forbidCoreFile() {}
