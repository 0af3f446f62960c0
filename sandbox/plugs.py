from sandbox import parts

parts.load()
