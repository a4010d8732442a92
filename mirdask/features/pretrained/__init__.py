"""Finding, loading and running the pretrained encoders of the `embedding` family.

- `checkpoint`: where a model's files are, which revision they are, and downloading them.
- `architectures`: what a model's configuration says of its layers, windows and memory.
- `encoder`: the model in memory. This is the only module that imports torch and transformers.

Python code that comes with a model runs only if the user has set `trust_remote_code`.
"""
