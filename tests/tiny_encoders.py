"""Tiny encoders with random weights, for tests that are about the plumbing."""

import numpy as np
import torch

from beerlike.core.transforms.affine import AffineTransform
from beerlike.encoders.encoder import Encoder
from beerlike.encoders.networks import NARROW, NetworkShape, PhoneNetwork, Student, StudentShape
from beerlike.storage.model_files import MODEL, write_model


def tiny_recogniser(folder, seed=0):
    """Writes an encoder that `--encoder FOLDER` takes, and returns the folder."""
    torch.manual_seed(seed)
    shape = NetworkShape(width=32, blocks=1)
    student = Student(StudentShape(**shape.dump()))
    recogniser = Encoder(student, PhoneNetwork(shape), AffineTransform.identity(NARROW))
    write_model(folder, MODEL, recogniser.stored())
    return folder


def tiny_pretrained(folder, kind="whisper", seed=0, **more):
    """Writes a model of two layers as `save_pretrained` does, and returns the folder."""
    import transformers

    torch.manual_seed(seed)
    if kind == "whisper":
        sizes = {"layers": 2, "attention_heads": 2, "ffn_dim": 32}
        config = transformers.WhisperConfig(
            **{
                f"{side}_{key}": size
                for side in ("encoder", "decoder")
                for key, size in sizes.items()
            },
            **dict.fromkeys(("pad_token_id", "bos_token_id", "eos_token_id"), 0),
            d_model=32,
            vocab_size=8,
            decoder_start_token_id=0,
        )
    else:
        spectra = {"conv_depthwise_kernel_size": 3}
        waveform = {
            "conv_dim": [8] * 7,
            "num_conv_pos_embeddings": 4,
            "num_conv_pos_embedding_groups": 2,
        }
        config = transformers.AutoConfig.for_model(
            kind,
            hidden_size=32,
            num_hidden_layers=2,
            num_attention_heads=2,
            intermediate_size=32,
            **(spectra if kind == "wav2vec2-bert" else waveform) | more,
        )
    transformers.AutoModel.from_config(config).save_pretrained(folder)
    return folder


def noise(seconds, seed=0):
    return np.random.default_rng(seed).standard_normal(int(16000 * seconds)).astype(np.float32)
